package purge

// The pins of stalled attempts move to a shelf, so that a commit need not visit
// each one, and no sweep need come back until one of them is dropped.

import (
	"cmp"
	"math"
	"slices"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/variable"
)

// A shelf is immutable, and nil if empty. It points to no pin, since an idle
// Horizon may hold it for ever.
type shelf struct {
	pinned  []clock.Timestamp // sorted
	heeded  []uint64          // no pin up to pinned[i] needs a birth from heeded[i] on
	endless bool              // some entry pins Nowhere
}

// A shelved entry may outlive its attempt until the next tidying.
type shelved struct {
	pin      *Pin
	attempt  uint64
	pinned   clock.Timestamp
	readOnly bool
	floods   int    // how many it has been on the shelf for
	cutoff   uint64 // it needs no initial value of this birth or later
}

const noCutoff = math.MaxUint64

func (s shelved) over() bool { return s.pin.attempt() != s.attempt }

func newShelf(entries []shelved) *shelf {
	if len(entries) == 0 {
		return nil
	}
	slices.SortFunc(entries, func(a, b shelved) int { return cmp.Compare(a.pinned, b.pinned) })
	s, heeded := new(shelf), uint64(0)
	for _, e := range entries {
		if e.pinned == Nowhere {
			s.endless = true
			continue
		}
		heeded = max(heeded, e.cutoff)
		s.pinned, s.heeded = append(s.pinned, e.pinned), append(s.heeded, heeded)
	}
	return s
}

// reader names a pin that needs v. Pins tend to be dropped oldest first, so the
// newest is the one whose end is most likely to free it.
func (s *shelf) reader(v variable.Span) variable.Reader {
	if s == nil {
		return variable.Nobody
	}
	i, _ := slices.BinarySearch(s.pinned, v.Until)
	if i--; i < 0 || s.pinned[i] < v.From || s.heeded[i] <= v.Birth {
		return variable.Nobody
	}
	if v.Birth != 0 {
		i, _ = slices.BinarySearch(s.heeded, v.Birth+1) // the newest may have given it up
	}
	return variable.Reader(s.pinned[i] + 1)
}

func (s *shelf) has(r variable.Reader) bool {
	return s.reader(variable.Span{From: clock.Timestamp(r - 1), Until: clock.Timestamp(r)}) == r
}

// flood is how many initial values are kept between two looks for pins that
// should keep no more. See variable/birth.go.
const flood = 1024

func (pg *Purger) countInitial() {
	b := &pg.pins
	if n := b.initials.Add(1); n >= flood+8*int64(len(b.all())+len(b.shelved.all())) && b.initials.CompareAndSwap(n, 0) {
		pg.tidyPins(true)
	}
}

// cutOff counts a flood, and has the entries that have sat through a whole one
// give up the initial values of cells yet to be made.
//
// An attempt that began before a snapshot could still put such a cell into it.
// If there is one, it was shelved at most one tidying after the snapshot was.
func cutOff(entries []shelved) {
	oldestWriter, next := 0, uint64(0)
	for i := range entries {
		if entries[i].floods++; !entries[i].readOnly {
			oldestWriter = max(oldestWriter, entries[i].floods)
		}
	}
	for i := range entries {
		// A writer that misses a version only aborts.
		if e := &entries[i]; e.cutoff == noCutoff && e.floods > 1 && (!e.readOnly || e.floods > oldestWriter+1) {
			if next == 0 {
				next = variable.NextGeneration()
			}
			e.cutoff = next
		}
	}
}
