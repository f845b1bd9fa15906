package variable

// The version chain of a cell. A method here needs the cell's latch, unless it
// takes it.

import (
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
	reader    Reader // whom the last sweep kept it for
}

// last returns the latest timestamp at which v is current.
func (v *version) last() clock.Timestamp {
	if v.until == clock.Infinity {
		return clock.Infinity
	}
	return v.until - 1
}

func (c *Cell) newest() version {
	return version{c.ts, clock.Infinity, clock.Timestamp(c.readTo.Load()), c.Value(), Running}
}

// oldIndex returns the index of the last old version at or before ts, or -1.
func (c *Cell) oldIndex(ts clock.Timestamp) int {
	old := c.annex.old()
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
		return c.annex.old()[i], true
	}
	return version{}, false
}

// freezeReads freezes read locks on the version written at ts, up to upTo.
// A purged version needs none.
func (c *Cell) freezeReads(ts, upTo clock.Timestamp) {
	if c.ts == ts {
		c.Mark(upTo)
	} else if i := c.oldIndex(ts); i >= 0 && c.annex.old()[i].ts == ts {
		v := &c.annex.old()[i]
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
	old := c.annex.old()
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
// It fails only if c is too young for ts.
func (c *Cell) ReadAt(ts clock.Timestamp, freeze bool) (_ Value, state uint64, ok bool) {
	state = c.Settled()
	if v := c.Value(); c.Arrived() <= ts {
		if freeze {
			c.Mark(ts)
		}
		if c.State() == state {
			return v, state, true
		}
	}
	c.take(latched)
	v, ok := c.versionAt(ts)
	if ok && freeze {
		c.freezeReads(v.ts, ts)
	}
	state = c.stateOf(&v)
	c.word.Store(c.word.Load() &^ latched)
	if ok && v.until <= ts || !ok && c.State()&young == 0 {
		panic("stm: internal error: a version that a snapshot needs was purged")
	}
	return v.value, state, ok
}

// Written returns the timestamp of the newest version.
func (c *Cell) Written() clock.Timestamp { return c.ts }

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
	before := &c.annex.old()[i]
	v := version{ts, before.until, before.readTo, value, Running}
	before.until = ts
	c.insert(i+1, v)
}
