package clock

import (
	"fmt"
	"sync/atomic"
	"time"
)

// Manual is a clock for tests that moves only when told to.
// The zero value stands at [Zero].
type Manual struct {
	now atomic.Int64
}

// NewManual returns a clock that stands at start. It panics if start is negative.
func NewManual(start Timestamp) *Manual {
	c := &Manual{}
	c.Set(start)
	return c
}

// Now returns the time at which the clock stands.
func (c *Manual) Now() Timestamp { return Timestamp(c.now.Load()) }

// Uncertainty returns zero.
func (*Manual) Uncertainty() time.Duration { return 0 }

// Set moves the clock to t. It panics if t is negative.
//
// Set may move the clock backwards. Uncertainty does not account for that, so a
// test can use it to play a clock that is worse than it claims.
func (c *Manual) Set(t Timestamp) {
	if t < Zero {
		panic(fmt.Sprintf("clock: a Manual cannot stand at negative time %v", t))
	}
	c.now.Store(int64(t))
}

// Advance moves the clock forwards by d, at most to [Infinity], and returns the
// new time. It panics if d is negative.
func (c *Manual) Advance(d time.Duration) Timestamp {
	if d < 0 {
		panic(fmt.Sprintf("clock: Advance by negative duration %v; use Set to go back", d))
	}
	for {
		old := c.Now()
		if now := old.Add(d); c.now.CompareAndSwap(int64(old), int64(now)) {
			return now
		}
	}
}
