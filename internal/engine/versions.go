package engine

// The version chain of a cell. Every method here needs the cell's latch.

import (
	"slices"
	"sort"

	"github.com/mvtl/mvtl/clock"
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
	return version{c.ts, clock.Infinity, clock.Timestamp(c.readTo.Load()), c.value()}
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
		c.mark(upTo)
	} else if i := c.oldIndex(ts); i >= 0 && c.annex.old[i].ts == ts {
		v := &c.annex.old[i]
		v.readTo = max(v.readTo, upTo)
	}
}

// unfrozen returns the part of want at which a version could still be written.
// If want is unbounded, that is only above the newest version.
func (c *Cell) unfrozen(want intervals.Set) intervals.Set {
	frozen := max(c.ts, clock.Timestamp(c.readTo.Load()))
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

// retire keeps the newest version, which is about to be replaced at until.
func (c *Cell) retire(until clock.Timestamp, s *spares) {
	x, v := c.extend(s), c.newest()
	v.until = until
	if x.old == nil {
		x.old = x.first[:0]
	}
	x.insert(len(x.old), v)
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

func (x *annex) insert(i int, v version) {
	x.old = slices.Insert(x.old, i, v)
	if cap(x.old) > len(x.first) {
		x.first = [1]version{} // outgrown, and must not keep a value alive
	}
}

// prune purges the old versions that h does not need. A commit prunes again
// only once the chain has doubled, so that a long chain costs it O(1).
func (x *annex) prune(h *horizon) {
	x.old = slices.DeleteFunc(x.old, func(v version) bool { return !h.needs(v.ts, v.until) })
	x.pruneAt = 2 * len(x.old)
	if cap(x.old) > 16 && len(x.old) < cap(x.old)/4 {
		x.old = append([]version(nil), x.old...)
	}
}
