package variable

// The version chain of a cell. A method here needs the cell's latch, unless it
// takes it.

import (
	"slices"
	"sort"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/intervals"
)

// A version is the value of a cell from ts until just before the next version.
// Where until is not the ts of a version, what lay between was purged.
type version struct {
	ts, until clock.Timestamp
	readTo    clock.Timestamp // timestamps in (ts, readTo] are read-frozen
	value     Value
}

// last returns the latest timestamp at which v is current.
func (v *version) last() clock.Timestamp {
	if v.until == clock.Infinity {
		return clock.Infinity
	}
	return v.until - 1
}

func (c *Cell) newest() version {
	return version{c.ts, clock.Infinity, clock.Timestamp(c.readTo.Load()), c.Value()}
}

// oldIndex returns the index of the last old version at or before ts, or -1.
func (c *Cell) oldIndex(ts clock.Timestamp) int {
	if c.annex == nil {
		return -1
	}
	old := c.annex.old
	if last := len(old) - 1; last < 0 || old[last].ts <= ts {
		return last
	}
	return sort.Search(len(old), func(i int) bool { return old[i].ts > ts }) - 1
}

// versionAt returns the last version at or before ts that is not purged.
func (c *Cell) versionAt(ts clock.Timestamp) (version, bool) {
	if c.ts <= ts {
		return c.newest(), true
	}
	if i := c.oldIndex(ts); i >= 0 {
		return c.annex.old[i], true
	}
	return version{}, false
}

// freezeReads freezes read locks on the version written at ts, up to upTo.
// A purged version needs none.
func (c *Cell) freezeReads(ts, upTo clock.Timestamp) {
	if c.ts == ts {
		c.Mark(upTo)
	} else if i := c.oldIndex(ts); i >= 0 && c.annex.old[i].ts == ts {
		v := &c.annex.old[i]
		v.readTo = max(v.readTo, upTo)
	}
}

// Unfrozen returns the part of want at which a version could still be written.
// If want is unbounded, that is only above the newest version.
func (c *Cell) Unfrozen(want intervals.Set) intervals.Set {
	frozen := c.frozen()
	if want.Min() > frozen {
		return want
	}
	free := want.Clip(frozen+1, clock.Infinity)
	if want.Min() > c.ts || want.Max() == clock.Infinity || c.annex == nil {
		return free
	}
	old := c.annex.old
	for i := c.oldIndex(want.Max()); i >= 0 && old[i].until > want.Min(); i-- {
		free = free.Union(want.Clip(max(old[i].ts, old[i].readTo)+1, old[i].last()))
	}
	return free
}

// stateOf returns what a reader of v should log.
func (c *Cell) stateOf(v *version) uint64 {
	if v.until != clock.Infinity {
		return Superseded
	}
	return c.State()
}

// ReadAt returns the version that is current at ts, which the caller has
// pinned. If freeze is set, nothing can be written between the two afterwards.
func (c *Cell) ReadAt(ts clock.Timestamp, freeze bool) (_ Value, state uint64) {
	state = c.Settled()
	if v := c.Value(); c.Arrived() <= ts {
		if freeze {
			c.Mark(ts)
		}
		if c.State() == state {
			return v, state
		}
	}
	c.take(latched)
	v, ok := c.versionAt(ts)
	if ok && freeze {
		c.freezeReads(v.ts, ts)
	}
	state = c.stateOf(&v)
	c.word.Store(c.word.Load() &^ latched)
	if !ok || v.until <= ts {
		panic("stm: internal error: a version that a snapshot needs was purged")
	}
	return v.value, state
}

// Written returns the timestamp of the newest version.
func (c *Cell) Written() clock.Timestamp { return c.ts }

// Needs reports whether anyone may read a version that is current in [ts, until).
type Needs func(ts, until clock.Timestamp) bool

// Retire keeps the newest version, which is about to be replaced at until. It
// returns the annex if no sweep is due to visit it yet.
func (c *Cell) Retire(until clock.Timestamp, needs Needs) *Annex {
	x, v := c.extend(), c.newest()
	if x.old == nil {
		x.old = x.first[:0]
	} else if len(x.old) >= x.pruneAt {
		x.prune(needs)
	}
	v.until = until
	x.insert(len(x.old), v)
	return c.list()
}

func (c *Cell) list() *Annex {
	if c.annex.listed != nil {
		return nil
	}
	c.annex.listed = c
	return c.annex
}

// Install adds a version at ts, and releases the latch. One with the same
// timestamp is replaced: nobody can read between the two.
func (c *Cell) Install(ts, arrived clock.Timestamp, v Value, news *News) {
	step.Inline(func() (done bool) {
		if ts < c.ts {
			c.insertOld(ts, v)
			c.Unlatch()
			return true
		}
		if c.ts = ts; c.Arrived() != arrived {
			c.arrived.Store(int64(arrived)) // before the value, for those who look at State once
		}
		if v.ptr == c.ptr.Load() {
			c.bits.Store(v.bits)
		} else {
			c.ptr.Store(v.ptr)
		}
		word := c.word.Load() - latched - Writing
		if word&attended != 0 {
			news.collect(c)
			word = c.tidy()
		}
		c.word.Store(word + edition)
		return true
	})
}

// insertOld adds a version below the newest, at a timestamp that is unfrozen.
// Any mark above ts is the writer's own, and passes to the new version.
func (c *Cell) insertOld(ts clock.Timestamp, value Value) {
	i := c.oldIndex(ts)
	before := &c.annex.old[i]
	v := version{ts, before.until, before.readTo, value}
	before.until = ts
	c.annex.insert(i+1, v)
}

func (x *Annex) insert(i int, v version) {
	x.old = slices.Insert(x.old, i, v)
	if cap(x.old) > len(x.first) {
		x.first = [1]version{} // outgrown, and must not keep a value alive
	}
}

// prune purges the old versions that nobody needs. A commit prunes again
// only once the chain has doubled, so that a long chain costs it O(1).
func (x *Annex) prune(needs Needs) {
	x.old = slices.DeleteFunc(x.old, func(v version) bool { return !needs(v.ts, v.until) })
	x.pruneAt = 2 * len(x.old)
	if cap(x.old) > 16 && len(x.old) < cap(x.old)/4 {
		x.old = append([]version(nil), x.old...)
	}
}

// Sweep prunes a listed annex, and reports whether it stays listed.
func (x *Annex) Sweep(needs Needs) bool {
	c := x.listed // only a sweep changes it once it is set
	c.take(latched)
	defer c.Unlatch()
	if x.prune(needs); len(x.old) == 0 {
		x.listed = nil
	}
	return x.listed != nil
}
