package locks

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// A Table holds the timestamp locks of one object, for owners of type O. Every
// value of O, also the zero value, is an owner. The zero Table is ready.
//
// A Table is not safe for concurrent use, and must not be copied after first
// use. It is made for a few entries: its methods scan them all. Once it has
// grown to its working size, it allocates only for sets of several ranges.
type Table[O comparable] struct {
	// Sorted by iv.Lo. Entries of the same owner, mode and state never touch.
	// The spare capacity is zeroed, so that it keeps no owner alive.
	entries []entry[O]

	// No new write lock is granted below this.
	purged clock.Timestamp
}

// Acquire locks the part of want that is [Table.Available] to o, and returns
// that part. It panics if mode is neither [Read] nor [Write].
func (t *Table[O]) Acquire(o O, mode Mode, want intervals.Set) intervals.Set {
	if mode > Write {
		panic("locks: Acquire with " + mode.String() + ", which is neither Read nor Write")
	}
	if want.Len() == 1 && want.Min() >= t.purged && t.onlyOtherMode(o, mode) {
		t.insert(o, mode, false, intervals.Interval{Lo: want.Min(), Hi: want.Max()})
		return want
	}
	got := t.Available(o, mode, want)
	for i := range got.Len() {
		t.add(o, mode, false, got.At(i))
	}
	return got
}

// onlyOtherMode reports whether every lock is o's own, and not of this mode.
// Then, as is usual, a new one can neither conflict nor merge.
func (t *Table[O]) onlyOtherMode(o O, mode Mode) bool {
	for i := range t.entries {
		if e := &t.entries[i]; e.mode == mode || e.frozen || e.owner != o {
			return false
		}
	}
	return true
}

// Freeze makes the locks that o holds within iv in the given mode permanent and
// ownerless. The rest of o's locks stay as they are.
func (t *Table[O]) Freeze(o O, mode Mode, iv intervals.Interval) {
	var nobody O
	for i := t.find(0, o, mode, iv); i >= 0; i = t.find(0, o, mode, iv) {
		t.add(nobody, mode, true, t.cut(i, iv))
	}
}

// Release gives up all of o's unfrozen locks.
func (t *Table[O]) Release(o O) {
	for i := len(t.entries) - 1; i >= 0; i-- {
		if e := &t.entries[i]; !e.frozen && e.owner == o {
			t.remove(i)
		}
	}
}

// Unlock gives up o's unfrozen locks within iv in the given mode.
func (t *Table[O]) Unlock(o O, mode Mode, iv intervals.Interval) {
	for i := t.find(0, o, mode, iv); i >= 0; i = t.find(i, o, mode, iv) {
		t.cut(i, iv)
	}
}

// Purge drops the frozen locks on timestamps below before. Since they can no
// longer keep writers out, no write lock below before is granted from then on.
// Unfrozen locks stay. A new Table counts as purged below [clock.Zero].
func (t *Table[O]) Purge(before clock.Timestamp) {
	t.purged = max(t.purged, before)
	for i := len(t.entries) - 1; i >= 0; i-- {
		if e := &t.entries[i]; e.frozen && e.iv.Lo < before {
			t.cut(i, intervals.Interval{Lo: e.iv.Lo, Hi: before - 1})
		}
	}
}

// find returns the index of o's first lock from index from on that has the
// given mode and overlaps iv, or -1.
func (t *Table[O]) find(from int, o O, mode Mode, iv intervals.Interval) int {
	for i := from; i < len(t.entries); i++ {
		if e := &t.entries[i]; e.is(o, mode, false) && !e.iv.Intersect(iv).Empty() {
			return i
		}
	}
	return -1
}

// add records a lock, merged with those of its kind that it touches.
func (t *Table[O]) add(o O, mode Mode, frozen bool, iv intervals.Interval) {
	for i := len(t.entries) - 1; i >= 0; i-- {
		if e := &t.entries[i]; e.is(o, mode, frozen) && e.iv.Touches(iv) {
			iv = intervals.Interval{Lo: min(iv.Lo, e.iv.Lo), Hi: max(iv.Hi, e.iv.Hi)}
			t.remove(i)
		}
	}
	t.insert(o, mode, frozen, iv)
}

// cut takes iv out of entry i, which it overlaps, and returns what it took.
// The entries before i keep their places.
func (t *Table[O]) cut(i int, iv intervals.Interval) intervals.Interval {
	e := &t.entries[i]
	o, mode, frozen, whole := e.owner, e.mode, e.frozen, e.iv
	if whole.Lo < iv.Lo {
		e.iv.Hi = iv.Lo - 1
	} else {
		t.remove(i)
	}
	if whole.Hi > iv.Hi {
		t.insert(o, mode, frozen, intervals.Interval{Lo: iv.Hi + 1, Hi: whole.Hi})
	}
	return whole.Intersect(iv)
}

// insert and remove shift entries one by one. For so few, that is faster than
// the calls into the runtime that slices.Insert and slices.Delete make.

func (t *Table[O]) insert(o O, mode Mode, frozen bool, iv intervals.Interval) {
	i := len(t.entries)
	t.entries = append(t.entries, entry[O]{})
	for ; i > 0 && t.entries[i-1].iv.Lo > iv.Lo; i-- {
		t.entries[i] = t.entries[i-1]
	}
	e := &t.entries[i]
	e.iv, e.owner, e.mode, e.frozen = iv, o, mode, frozen
}

func (t *Table[O]) remove(i int) {
	last := len(t.entries) - 1
	for ; i < last; i++ {
		t.entries[i] = t.entries[i+1]
	}
	t.entries[last] = entry[O]{}
	t.entries = t.entries[:last]
}
