package variable

// A cell belongs to the first runtime whose block uses it. Load and Store name
// no runtime, so they leave a cell without a home. They must still take their
// place in the order of whichever runtime adopts it later:
//
//   - They mark the cell in the time of timeline.Outside. Adopting it turns that
//     into a mark in the runtime's time, so nothing is written under them.
//   - A runtime that has pinned a snapshot may yet need what a Store replaces.
//     So the Store is repeated on a shadow cell there, whose versions it adopts.
//     A sweep drops the shadow once nobody could tell.

import (
	"slices"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/wait"
)

// A Home is what the cells of one runtime have in common.
type Home struct {
	free, shared tag // of a cell with no lock, and of one whose locks are in its table
	Keeper       Keeper
	Waits        wait.Graph
	Time         timeline.Timeline
}

// A Keeper is the runtime behind a Home.
type Keeper interface {
	// Store writes v to c in a transaction.
	Store(c *Cell, v Value)
	// Pinned reports whether any attempt may read the past.
	Pinned() bool
	// StoreShadow commits v to a cell that no transaction can have used.
	StoreShadow(c *Cell, v Value)
}

// Init prepares h, except for its Time.
func (h *Home) Init(k Keeper) { h.free.home, h.shared.home, h.Keeper = h, h, k }

// IsFree reports whether c belongs to h, and nobody has locked it.
func (c *Cell) IsFree(h *Home) bool { return c.tag.Load() == &h.free }

// In reports whether c belongs to h.
func (c *Cell) In(h *Home) bool {
	t := c.tag.Load()
	return t == &h.free || t != nil && t.home == h
}

// Home returns where c belongs, or nil.
func (c *Cell) Home() *Home {
	if t := c.tag.Load(); t != nil {
		return t.home
	}
	return nil
}

// Adopt gives c to h, unless it has a home. It renews fix only if c was used
// after it, so that adopting many cells does not keep moving the present. It
// returns an annex if a sweep must visit it.
func (c *Cell) Adopt(h *Home, fix *timeline.Fix) (unlisted *Annex) {
	c.Latch()
	defer c.Unlatch()
	if !c.tag.CompareAndSwap(nil, &h.free) {
		return nil
	}
	// Only now, or a Load that still found no home could be later than the mark.
	used := clock.Timestamp(c.readTo.Load())
	if used == clock.Zero {
		return nil
	}
	if used > fix.Outside {
		_, *fix = h.Time.Fix()
	}
	c.readTo.Store(0)
	if !h.Time.Floorless() {
		c.Mark(fix.Floor - 1)
	}
	if shadow := c.shadowIn(h); shadow != nil {
		shadow.take(latched)
		c.ts = shadow.ts
		for i, v := range shadow.annex.old() {
			v.readTo, v.reader = v.last(), Running
			c.insert(i, v)
		}
		shadow.Unlatch()
		unlisted = c.List()
	}
	if c.annex != nil {
		c.guests().shadows = nil
	}
	c.arrived.Store(int64(max(fix.Floor, c.ts)))
	return unlisted
}

func (c *Cell) shadowIn(h *Home) *Cell {
	if c.annex != nil {
		for _, shadow := range c.guests().shadows {
			if shadow.Home() == h {
				return shadow
			}
		}
	}
	return nil
}

// needsShadow says who could tell that a latched shadow with no old version was gone.
func (s *Sweeper) needsShadow(shadow *Cell) Reader {
	r := s.Needs(Span{Until: shadow.ts})
	if r == Nobody && shadow.ts > s.Settled {
		return Running
	}
	return r
}

// dropShadow forgets a shadow, unless a Store has made it needed again.
func (c *Cell) dropShadow(shadow *Cell, s *Sweeper) {
	c.take(latched)
	defer c.Unlatch()
	shadow.take(latched)
	defer shadow.Unlatch()
	if s.needsShadow(shadow) == Nobody {
		g := c.guests()
		g.shadows = slices.DeleteFunc(g.shadows, func(other *Cell) bool { return other == shadow })
	}
}

// LoadHomeless returns the value of c, unless it has a home.
func (c *Cell) LoadHomeless() (_ Value, ok bool) {
	state, now := c.Settled(), timeline.Outside.Stamp()
	v := c.Value()
	if clock.Timestamp(c.readTo.Load()) >= now && c.State() == state && c.Home() == nil {
		return v, true
	}
	c.take(latched)
	defer c.Unlatch()
	if ok = c.Home() == nil; ok {
		c.Mark(timeline.Outside.Stamp())
	}
	return c.Value(), ok
}

// StoreHomeless sets the value of c, unless it has a home. awake returns the
// homes that may be Pinned.
func (c *Cell) StoreHomeless(v Value, awake func() []*Home) bool {
	c.Latch()
	if c.Home() != nil {
		c.Unlatch()
		return false
	}
	c.Mark(timeline.Outside.Stamp())
	for _, h := range awake() {
		if c.shadowIn(h) == nil && h.Keeper.Pinned() {
			shadow, g := new(Cell), c.guests()
			shadow.setValue(c.Value())
			shadow.word.Store(c.State() &^ Writing)
			shadow.guests().origin = c
			shadow.tag.Store(&h.free)
			g.shadows = append(g.shadows, shadow)
		}
	}
	if c.annex != nil {
		g := c.guests()
		g.shadows = slices.DeleteFunc(g.shadows, func(s *Cell) bool { return !s.Home().Keeper.Pinned() })
		for _, shadow := range g.shadows {
			shadow.Home().Keeper.StoreShadow(shadow, v)
		}
	}
	c.setValue(v)
	c.word.Store(c.tidy()&^unwritten + edition)
	return true
}
