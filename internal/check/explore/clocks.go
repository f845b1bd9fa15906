//go:build explore

package explore

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

type clockKind int

const (
	shared  clockKind = iota // a clock.Shared whose source stands still
	local                    // moves at each reading
	coarse                   // local, and stands still
	skewed                   // local, with threads A and C ahead: a commit waits for the others
	distant                  // the same, but too far ahead to wait for
	numClocks

	leaping = numClocks // moves so far at each reading that any anchor is due to be cut
)

func (k clockKind) String() string {
	return [...]string{"shared", "local", "coarse", "skewed", "distant", "leaping"}[k]
}

const origin clock.Timestamp = 1_000_000

func (k clockKind) new() clock.Clock {
	const tick = 10 * time.Nanosecond
	switch k {
	case shared:
		return clock.NewShared(clock.NewManual(origin))
	case local:
		return &steppedClock{tick: tick}
	case coarse:
		return &steppedClock{}
	case skewed:
		return &steppedClock{tick: tick, skew: 4 * tick}
	case leaping:
		return &steppedClock{tick: 2 * time.Second}
	default:
		return &steppedClock{tick: tick, skew: 10 * time.Microsecond}
	}
}

// A steppedClock is a local clock whose time depends on the schedule alone.
type steppedClock struct {
	tick, skew time.Duration
	elapsed    step.Int64
}

func (c *steppedClock) Now() clock.Timestamp {
	if c.tick == 0 {
		return origin
	}
	now := origin.Add(time.Duration(c.elapsed.Add(int64(c.tick))))
	if step.Proc()%2 == 0 {
		return now.Add(c.skew)
	}
	return now
}

func (c *steppedClock) Uncertainty() time.Duration { return c.skew }
