package clock

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// Skewed is a clock for tests whose every reading is off by a random amount, as
// if it came from another badly synchronized CPU. Make one with [NewSkewed].
type Skewed struct {
	source   Clock
	maxSkew  time.Duration
	seed     uint64
	readings atomic.Uint64
}

// NewSkewed returns a clock that is up to maxSkew ahead of source or behind it.
// The seed fixes the sequence of errors. It panics if source is nil or maxSkew
// is negative.
func NewSkewed(source Clock, maxSkew time.Duration, seed uint64) *Skewed {
	if source == nil {
		panic("clock: NewSkewed with a nil source")
	}
	if maxSkew < 0 {
		panic(fmt.Sprintf("clock: NewSkewed with negative skew %v", maxSkew))
	}
	return &Skewed{source: source, maxSkew: maxSkew, seed: seed}
}

// Now returns the source's time plus the next error.
func (c *Skewed) Now() Timestamp {
	// Each reading seeds its own generator, so that readers need no lock.
	// The odd multiplier spreads consecutive counts over the whole state.
	var random rand.PCG
	random.Seed(c.seed, c.readings.Add(1)*0x9e3779b97f4a7c15)
	bound := uint64(c.maxSkew)
	return c.source.Now().Add(time.Duration(random.Uint64()%(2*bound+1) - bound))
}

// Uncertainty returns the source's plus twice the greatest skew, since a
// reading that is behind can follow one that is ahead.
func (c *Skewed) Uncertainty() time.Duration {
	return addDurations(c.source.Uncertainty(), addDurations(c.maxSkew, c.maxSkew))
}
