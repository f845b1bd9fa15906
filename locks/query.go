package locks

import (
	"iter"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// scratch is the stack space in which a result is put together.
type scratch [8]intervals.Interval

// Available returns the part of want that o could lock now: the part that
// conflicts with no frozen lock and no other owner's lock and, for [Write], is
// not purged.
func (t *Table[O]) Available(o O, mode Mode, want intervals.Set) intervals.Set {
	if mode == Write && want.Min() < t.purged {
		want = want.Clip(t.purged, clock.Infinity)
	}
	for i := range t.entries {
		if e := &t.entries[i]; e.excludes(o, mode) && want.Overlaps(e.iv.Lo, e.iv.Hi) {
			return gaps(t.entries[i:], o, mode, want)
		}
	}
	return want
}

// gaps returns the part of want that none of the sorted entries excludes.
func gaps[O comparable](entries []entry[O], o O, mode Mode, want intervals.Set) intervals.Set {
	var buf scratch
	free := buf[:0]
ranges:
	for i := range want.Len() {
		r := want.At(i)
		for ; len(entries) > 0 && entries[0].iv.Lo <= r.Hi; entries = entries[1:] {
			e := &entries[0]
			if !e.excludes(o, mode) {
				continue
			}
			if e.iv.Lo > r.Lo {
				free = append(free, intervals.Interval{Lo: r.Lo, Hi: e.iv.Lo - 1})
			}
			if e.iv.Hi >= r.Hi {
				continue ranges // e may reach into the next range too
			}
			r.Lo = max(r.Lo, e.iv.Hi+1)
		}
		free = append(free, r)
	}
	return intervals.Of(free...)
}

// Blockers returns the unfrozen locks of other owners that conflict with want,
// each with its whole interval, lowest first. An owner appears once for each
// such lock. The table must not change during the iteration.
func (t *Table[O]) Blockers(o O, mode Mode, want intervals.Set) iter.Seq2[O, intervals.Interval] {
	return func(yield func(O, intervals.Interval) bool) {
		for i := range t.entries {
			e := &t.entries[i]
			if !e.frozen && e.excludes(o, mode) && want.Overlaps(e.iv.Lo, e.iv.Hi) && !yield(e.owner, e.iv) {
				return
			}
		}
	}
}

// Holds reports whether o has an unfrozen lock on ts in the given mode.
// A write lock does not count as a read lock.
func (t *Table[O]) Holds(o O, mode Mode, ts clock.Timestamp) bool {
	for i := range t.entries {
		if e := &t.entries[i]; e.is(o, mode, false) && e.iv.Contains(ts) {
			return true
		}
	}
	return false
}

// Held returns the timestamps on which o has an unfrozen lock in the given mode.
func (t *Table[O]) Held(o O, mode Mode) intervals.Set { return t.collect(o, mode, false) }

// Frozen returns the timestamps that have a frozen lock in the given mode.
func (t *Table[O]) Frozen(mode Mode) intervals.Set {
	var nobody O
	return t.collect(nobody, mode, true)
}

func (t *Table[O]) collect(o O, mode Mode, frozen bool) intervals.Set {
	var buf scratch
	ranges := buf[:0]
	for i := range t.entries {
		if e := &t.entries[i]; e.is(o, mode, frozen) {
			ranges = append(ranges, e.iv)
		}
	}
	return intervals.Of(ranges...)
}

// Unfrozen returns every owner's locks, lowest first. The table must not change
// during the iteration.
func (t *Table[O]) Unfrozen() iter.Seq[Lock[O]] {
	return func(yield func(Lock[O]) bool) {
		for i := range t.entries {
			if e := &t.entries[i]; !e.frozen && !yield(Lock[O]{e.owner, e.mode, e.iv}) {
				return
			}
		}
	}
}

// Len returns the number of intervals that the table stores, frozen or not.
func (t *Table[O]) Len() int { return len(t.entries) }
