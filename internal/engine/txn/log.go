package txn

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/mvtl/mvtl/internal/engine/variable"
)

// A cellLog maps cells to entries, in the order they were added. A one-word
// filter answers most misses. A short log is searched in order, and a long one
// through an index, so that a transaction stays linear in its size.
type cellLog[E any] struct {
	filter  uint64
	entries []logged[E]
	index   []int32 // open addressing; an entry's position plus one. Empty while the log is short.
}

type logged[E any] struct {
	cell  *variable.Cell
	entry E
}

const shortLog = 16

// filterBit gives neighbouring cells different bits.
func filterBit(c *variable.Cell) uint64 { return 1 << (c.Address() / 64 % 64) }

// find returns the position of c's entry, or -1.
func (l *cellLog[E]) find(c *variable.Cell) int {
	if l.filter&filterBit(c) == 0 {
		return -1
	}
	return l.search(c)
}

func (l *cellLog[E]) search(c *variable.Cell) int {
	if len(l.index) > 0 {
		return int(*l.slot(c)) - 1
	}
	for i := range l.entries {
		if l.entries[i].cell == c {
			return i
		}
	}
	return -1
}

// slot returns the place in the index where c is, or would go.
func (l *cellLog[E]) slot(c *variable.Cell) *int32 {
	mask := uint64(len(l.index) - 1)
	for i := uint64(c.Address()) * 0x9e3779b97f4a7c15 >> bits.LeadingZeros64(mask); ; i = (i + 1) & mask {
		if s := &l.index[i]; *s == 0 || l.entries[*s-1].cell == c {
			return s
		}
	}
}

// add appends an entry for a cell that has none.
func (l *cellLog[E]) add(c *variable.Cell, e E) {
	l.filter |= filterBit(c)
	if old := l.entries; len(old) == cap(old) {
		l.entries = append(make([]logged[E], 0, 2*len(old)+shortLog), old...)
		clear(old) // it may be the Txn's own array
	}
	l.entries = append(l.entries, logged[E]{c, e})
	if len(l.entries) > shortLog || len(l.index) > 0 {
		l.indexLast()
	}
}

func (l *cellLog[E]) indexLast() {
	n := len(l.entries)
	if 2*n > len(l.index) {
		l.reindex()
		return
	}
	*l.slot(l.entries[n-1].cell) = int32(n)
}

func (l *cellLog[E]) reindex() {
	size := 2 << bits.Len(uint(len(l.entries)))
	l.index = slices.Grow(l.index[:0], size)[:size]
	clear(l.index)
	for i := range l.entries {
		*l.slot(l.entries[i].cell) = int32(i + 1)
	}
}

// truncate drops all but the first n entries. Taking the last out first leaves
// no hole in any probe sequence.
func (l *cellLog[E]) truncate(n int) {
	for i := len(l.entries) - 1; i >= n && len(l.index) > 0; i-- {
		*l.slot(l.entries[i].cell) = 0
	}
	clear(l.entries[n:])
	l.entries = l.entries[:n]
}

// sort puts the entries in latch order.
func (l *cellLog[E]) sort() {
	slices.SortFunc(l.entries, func(a, b logged[E]) int { return cmp.Compare(a.cell.Address(), b.cell.Address()) })
	if len(l.index) > 0 {
		l.reindex()
	}
}

func (l *cellLog[E]) reset() {
	clear(l.entries)
	l.filter, l.entries, l.index = 0, l.entries[:0], l.index[:0]
}

// A read records the State in which an attempt saw a cell.
type read struct {
	cell  *variable.Cell
	state uint64
}

// A readLog may hold a cell many times: looking first would slow every read.
type readLog []read

// growReads makes room for another entry. So that a block which reads
// in a loop does not grow it without end, it first drops repeats if a few
// samples suggest that there are many.
func (t *Txn) growReads() {
	l := t.reads
	if len(l) >= largeLog && l.repeats() {
		slices.SortFunc(l, func(a, b read) int { return cmp.Compare(a.cell.Address(), b.cell.Address()) })
		l = slices.CompactFunc(l, func(a, b read) bool { return a.cell == b.cell })
		t.blurs++
		t.forgetStops()
	}
	t.reads = append(make(readLog, 0, 2*len(l)+shortLog), l...)
	clear(l) // it may be the Txn's own array
	t.large = t.large || cap(t.reads) > largeLog
}

func (l readLog) repeats() bool {
	for _, i := range [...]int{len(l) - 1, len(l) - 2, len(l) * 7 / 8, len(l) * 5 / 7} {
		if slices.Contains(l[:i], l[i]) {
			return true
		}
	}
	return false
}
