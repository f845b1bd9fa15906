package tables

import (
	"cmp"
	"iter"
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

const (
	padLength = 32
	slack     = 64 // how many notes a lane takes before it is worth compacting
)

// A lane is a list of notes, numbered from 1. The latest are on a pad, and the
// rest in pages. A page points only to older ones, so a snapshot keeps no page
// that was added after it.
//
// While some feed lags, the list would grow with every write. So when it has
// doubled, the writer compacts it to the newest note for each key. A key can have
// notes in several lanes, but they hold no row, and all share one grave.
type lane[K cmp.Ordered, R any] struct {
	count stm.Var[uint64]
	pad   stm.Var[*pad[K]] // has the notes that follow the newest page
	page  stm.Var[*page[K, R]]

	holder  atomic.Uint64 // see journal.lease
	release func()
	dropped atomic.Uint64 // the number of a note that has been dropped; only a hint
	_       [40]byte      // keeps the next lane off this cache line
}

// A note says that a key has changed.
type note[K cmp.Ordered, R any] struct {
	tagged[K]
	number uint64
	grave  *stm.Var[R] // if it was deleted
}

// A pad lets most writers add a note without allocating. It is not transactional:
// each slot is written once, by whoever claims it, and is read only once the
// lane's count covers it. If the claimer does not commit, the next writer finds
// its slot taken, and starts another pad.
type pad[K cmp.Ordered] struct {
	first uint64 // the number of the note in keys[0]
	used  atomic.Uint64
	keys  [padLength]tagged[K]
}

func (p *pad[K]) write(number uint64, key tagged[K]) bool {
	slot := number - p.first
	if slot >= padLength || !p.used.CompareAndSwap(slot, slot+1) {
		return false
	}
	p.keys[slot] = key
	return true
}

// A page has its contents in a variable that writers do not read, except to
// compact. Emptying that drops the rest of the lane without a conflict.
type page[K cmp.Ordered, R any] struct {
	contents stm.Var[*contents[K, R]]
	extent
}

type extent struct {
	end             uint64 // the number of the page's newest note
	compacted, kept uint64 // the end of the last compacted page, and its length
}

type contents[K cmp.Ordered, R any] struct {
	notes []note[K, R] // newest first
	older *page[K, R]
}

func (l *lane[K, R]) add(tx stm.Tx, n note[K, R]) {
	n.number = l.count.Get(tx) + 1
	p := l.pad.Get(tx)
	written := p != nil && p.write(n.number, n.tagged)
	if !written || n.grave != nil { // a grave must go where it can be dropped
		l.addPage(tx, n)
	}
	if !written {
		l.pad.Set(tx, &pad[K]{first: n.number + 1})
	}
	l.count.Set(tx, n.number)
}

// addPage puts n, and the notes before it on the pad, in a new page.
func (l *lane[K, R]) addPage(tx stm.Tx, n note[K, R]) {
	p, c := new(page[K, R]), &contents[K, R]{older: l.page.Get(tx)}
	if c.older != nil {
		p.extent = c.older.extent
	}
	after := p.end
	if dropped := l.dropped.Load(); dropped >= p.compacted {
		p.compacted, p.kept = dropped, 0
	}
	if p.end = n.number; p.end > p.compacted+max(p.kept, slack) {
		c = &contents[K, R]{notes: compact(n, l.since(tx, 0), p.kept)}
		p.compacted, p.kept = p.end, uint64(len(c.notes))
	} else {
		c.notes = append(make([]note[K, R], 0, p.end-after), n)
		for _, n := range l.since(tx, after) {
			c.notes = append(c.notes, n)
		}
	}
	p.contents.Set(tx, c)
	l.page.Set(tx, p)
}

// compact returns newest, and then the first of the older notes for each other
// key. It may keep more for keys whose hashes collide.
func compact[K cmp.Ordered, R any](newest note[K, R], older iter.Seq2[*page[K, R], note[K, R]], expected uint64) []note[K, R] {
	kept, seen := append(make([]note[K, R], 0, expected+1), newest), make(map[uint64]int, expected)
	seen[newest.tag] = 0
	for _, n := range older {
		if i, ok := seen[n.tag]; !ok || !kept[i].is(n.tagged) {
			seen[n.tag], kept = len(kept), append(kept, n)
		}
	}
	return kept
}

// since iterates over the notes that are numbered above from and have not been
// dropped, newest first. Each comes with its page, if it is in one.
func (l *lane[K, R]) since(tx stm.Tx, from uint64) iter.Seq2[*page[K, R], note[K, R]] {
	return func(yield func(*page[K, R], note[K, R]) bool) {
		p, pad := l.page.Get(tx), l.pad.Get(tx)
		for number := l.count.Get(tx); number > from && number > p.end; number-- {
			if !yield(nil, note[K, R]{tagged: pad.keys[number-pad.first], number: number}) {
				return
			}
		}
		for p != nil && p.end > from {
			c := p.contents.Get(tx)
			if c == nil {
				return
			}
			for _, n := range c.notes {
				if n.number <= from || !yield(p, n) {
					return
				}
			}
			p = c.older
		}
	}
}

// drop empties p, in a transaction of its own. If the lane has been compacted
// since p was read, that frees nothing, but the writer has given the feeds more to
// read, and so another chance.
func (l *lane[K, R]) drop(p *page[K, R]) {
	p.contents.Store(nil)
	l.dropped.Store(p.end)
}
