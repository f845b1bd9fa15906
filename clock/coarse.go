package clock

import (
	"fmt"
	"time"
)

// Coarse is a clock for tests that moves in whole ticks, as system clocks do on
// some platforms. Make one with [NewCoarse].
type Coarse struct {
	source Clock
	tick   time.Duration
}

// NewCoarse returns a clock that rounds source down to a multiple of tick.
// It panics if source is nil or tick is not positive.
func NewCoarse(source Clock, tick time.Duration) *Coarse {
	if source == nil {
		panic("clock: NewCoarse with a nil source")
	}
	if tick <= 0 {
		panic(fmt.Sprintf("clock: NewCoarse with tick %v, which is not positive", tick))
	}
	return &Coarse{source: source, tick: tick}
}

// Now returns the start of the current tick.
func (c *Coarse) Now() Timestamp {
	now := c.source.Now()
	return now - now%Timestamp(c.tick)
}

// Uncertainty returns the source's, rounded up to whole ticks, since the
// smallest step back can cross the start of a tick.
func (c *Coarse) Uncertainty() time.Duration {
	u := c.source.Uncertainty()
	if part := u % c.tick; part != 0 {
		return addDurations(u, c.tick-part)
	}
	return u
}
