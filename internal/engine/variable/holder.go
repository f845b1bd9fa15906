package variable

// Thin locks. While one attempt alone has locked a cell, the cell's tag points
// to a record of that attempt's, which says what it holds. Taking or releasing
// such a lock is one compare-and-swap. Whoever else needs to see the locks, or
// to add a version, first moves it into the cell's table (table.go).
//
// A locker sets the tag and then waits for Writing to clear; a commit sets
// Writing and then looks at the tag. So one of the two sees the other.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
)

// A tag is shared by all the cells that are locked alike. Its home and holder
// never change, and the rest does not while a cell has it.
type tag struct {
	home   *Home
	holder *Holder
	readTo clock.Timestamp // it has read-locked from the newest version to here, unless zero
	writes intervals.Set
}

// A Holder has the locks of one transaction.
type Holder struct {
	wait.Party
	Limit clock.Timestamp // no lock ends later, except at infinity

	home *Home
	held []*Cell // to visit on release
	tags []*tag  // the first used of them may be on cells
	used int

	sealed clock.Timestamp // a timestamp known to be

	read, write, both *tag // the latest of each kind

	request  wait.Request
	queuedAt *Cell       // where the request waits
	leader   *wait.Party // whom it follows
}

// Init prepares h.
func (h *Holder) Init(home *Home) { h.home = home }

// Held returns how many cells h has to release.
func (h *Holder) Held() int { return len(h.held) }

// Leader returns whom h follows, after a method has reported that it must wait.
func (h *Holder) Leader() *wait.Party { return h.leader }

func (h *Holder) newTag(readTo clock.Timestamp, writes intervals.Set) *tag {
	if h.used == len(h.tags) {
		h.tags = append(h.tags, &tag{home: h.home, holder: h})
	}
	t := h.tags[h.used]
	h.used++
	t.readTo, t.writes = readTo, writes
	return t
}

// Reading says how far ReadThinly is to lock.
func (h *Holder) Reading(upTo clock.Timestamp) {
	if h.read == nil || h.read.readTo != upTo {
		h.read = h.newTag(upTo, intervals.Set{})
	}
}

// Writing says what WriteThinly is to lock.
func (h *Holder) Writing(timestamps intervals.Set) { h.write, h.both = h.newTag(0, timestamps), nil }

func (h *Holder) hold(c *Cell) {
	if h.held = append(h.held, c); len(h.held)%32 == 0 {
		h.ShowEffort(len(h.held))
	}
}

// ReadThinly locks and returns the newest version, if nobody else has locked c
// and it arrived before the given time.
func (h *Holder) ReadThinly(c *Cell, before clock.Timestamp) (_ Value, state uint64, ok bool) {
	state = c.Settled()
	v, t := c.Value(), c.tag.Load()
	if c.Arrived() >= before {
		return v, state, false
	}
	if t.holder == h {
		return v, state, t.readTo >= h.read.readTo && c.State() == state
	}
	return v, state, t == &h.home.free && h.KeepThinly(c, state)
}

// KeepThinly read-locks c, if nobody has locked it and it is still in that State.
func (h *Holder) KeepThinly(c *Cell, state uint64) bool {
	if !c.tag.CompareAndSwap(&h.home.free, h.read) {
		return false
	}
	h.hold(c)
	return c.State() == state
}

// WriteThinly write-locks c, if nobody else has locked it and none of the
// timestamps is frozen.
func (h *Holder) WriteThinly(c *Cell) bool {
	want := h.write.writes
	switch t := c.tag.Load(); {
	case t == &h.home.free:
		if !c.tag.CompareAndSwap(t, h.write) {
			return false
		}
		h.hold(c)
	case t.holder != h:
		return false
	case t.writes.Empty():
		if h.both == nil || h.both.readTo != t.readTo {
			h.both = h.newTag(t.readTo, want)
		}
		if !c.tag.CompareAndSwap(t, h.both) {
			return false
		}
	case !t.writes.Intersect(want).Equal(want):
		return false
	}
	if c.State()&Writing != 0 {
		c.Settled()
	}
	return max(c.Arrived(), clock.Timestamp(c.readTo.Load())) < want.Min()
}

// Unopposed reports whether a latched cell is free for h to write from ts on.
func (h *Holder) Unopposed(c *Cell, ts clock.Timestamp) bool { return h.alone(c) && c.frozen() < ts }

func (h *Holder) alone(c *Cell) bool {
	t := c.tag.Load()
	return t == &h.home.free || t.holder == h
}

// Writes reports whether h has write-locked ts on a latched cell.
func (h *Holder) Writes(c *Cell, ts clock.Timestamp) bool {
	if t := c.tag.Load(); t != &h.home.shared {
		return t.holder == h && t.writes.Contains(ts)
	}
	return c.guests().locks.Holds(&h.Party, locks.Write, ts)
}

// Whole tells Release to freeze read locks where they stand. Otherwise it is
// told a sealed timestamp to freeze them up to, which may be zero.
const Whole = clock.Infinity

// frozenEnd returns where the frozen part of a read lock that reaches hi ends.
func (h *Holder) frozenEnd(hi, freeze clock.Timestamp) clock.Timestamp {
	if hi = min(hi, freeze); hi == clock.Infinity {
		return h.home.Time.Snapshot()
	}
	if freeze == Whole && hi > h.sealed {
		h.home.Time.Seal(hi)
		h.sealed = hi
	}
	return hi
}

// releaseThinly reports whether h is sure to have no lock left on c. If the lock
// has just moved to the table, the mark may land on a newer version, where it
// costs at most an abort.
func (h *Holder) releaseThinly(c *Cell, freeze clock.Timestamp) bool {
	t := c.tag.Load()
	if t.holder != h {
		return t != &h.home.shared
	}
	if min(t.readTo, freeze) != clock.Zero {
		c.Mark(h.frozenEnd(t.readTo, freeze))
	}
	return c.tag.CompareAndSwap(t, &h.home.free)
}

// Release is the paper's gc: it freezes read locks as told, drops all other
// locks, and wakes those who follow h.
func (h *Holder) Release(freeze clock.Timestamp) {
	for i, c := range h.held {
		if !h.releaseThinly(c, freeze) {
			c.take(latched)
			h.ReleaseLatched(c, freeze)
			c.Unlatch()
		}
		h.held[i] = nil
	}
	h.held, h.used, h.read, h.write, h.both = h.held[:0], 0, nil, nil, nil
	h.leader = nil // or one idle holder would keep a whole line of them alive
	h.home.Waits.Lead(&h.Party)
}
