package variable

import (
	"fmt"
	"sync"

	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/locks"
)

// An Annex holds what most cells lack most of the time. It is 64 bytes, which
// is most of what a stalled snapshot costs for each cell that is overwritten.
type Annex struct {
	only   [1]version // the old version, if there is just one
	cell   *Cell      // set for good once it is listed, since sweeps may remember it
	guests *guests
}

// guests is the part of an annex that one old version does not need.
type guests struct {
	chain   []version // the old versions, if there are several
	pruneAt int       // the length at which a commit prunes them

	locks    locks.Table[*wait.Party] // unfrozen only: versions and marks are the frozen ones
	queue    wait.Queue
	lastTurn *wait.Party // see TakeTurn
	seats    *Seat       // the first of those who wait for a write
	sampled  bool        // the profile wants the next writer's stack
	shadows  []*Cell     // see home.go
	origin   *Cell       // of a shadow
	name     string
}

var (
	spareAnnexes = sync.Pool{New: func() any { return new(Annex) }}
	spareGuests  = sync.Pool{New: func() any { return new(guests) }}
)

func (c *Cell) extend() *Annex {
	if c.annex == nil {
		c.annex = spareAnnexes.Get().(*Annex)
	}
	return c.annex
}

func (c *Cell) guests() *guests {
	x := c.extend()
	if x.guests == nil {
		x.guests = spareGuests.Get().(*guests)
	}
	return x.guests
}

// tidy gives back what a latched cell no longer uses, and returns its word as
// it should be once unlatched.
func (c *Cell) tidy() uint64 {
	word, x := c.word.Load()&^(latched|Writing|attended), c.annex
	if x == nil {
		return word
	}
	if g := x.guests; g != nil {
		unlocked := g.locks.Len() == 0 && g.queue.Empty()
		if t := c.tag.Load(); unlocked && t != nil && t == &t.home.shared {
			c.tag.Store(&t.home.free)
		}
		if g.seats != nil || g.sampled || !unlocked || g.lastTurn != nil {
			return word | attended
		}
		if len(g.chain)+len(g.shadows) > 0 || g.origin != nil || g.name != "" {
			return word
		}
		x.guests = nil
		spareGuests.Put(g)
	}
	if len(x.old()) == 0 && word&listed == 0 {
		if c.annex = nil; x.cell == nil {
			spareAnnexes.Put(x)
		}
	}
	return word
}

// SetName names the cell in profiles, traces and errors. A bound cell keeps
// the name of its binding.
func (c *Cell) SetName(name string) {
	if c.Binding() == nil {
		c.take(latched)
		c.guests().name = name
		c.Unlatch()
	}
}

// Label returns the name of c, or else its address.
func (c *Cell) Label() string {
	if c == nil {
		return "(none)"
	}
	c.take(latched)
	defer c.Unlatch()
	if name := c.guests().name; name != "" {
		return name
	}
	return fmt.Sprintf("%p", c)
}
