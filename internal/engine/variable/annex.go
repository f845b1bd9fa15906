package variable

import (
	"fmt"
	"sync"

	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/locks"
)

// An Annex holds what most cells lack most of the time.
type Annex struct {
	old     []version  // by rising timestamp
	first   [1]version // backs old at first
	pruneAt int        // the length of old at which a commit prunes it
	listed  *Cell      // the annex's own cell, if a sweep will visit it
	guests  *guests
}

// guests is the part of an annex that old versions alone do not need.
type guests struct {
	locks    locks.Table[*wait.Party] // unfrozen only: versions and marks are the frozen ones
	queue    wait.Queue
	lastTurn *wait.Party // see TakeTurn
	seats    *Seat       // the first of those who wait for a write
	sampled  bool        // the profile wants the next writer's stack
	shadows  []*Cell     // see home.go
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
		if len(g.shadows) > 0 || g.name != "" {
			return word
		}
		x.guests = nil
		spareGuests.Put(g)
	}
	if len(x.old) == 0 && x.listed == nil {
		c.annex = nil
		spareAnnexes.Put(x)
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
