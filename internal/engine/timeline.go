package engine

import (
	"time"

	"github.com/mvtl/mvtl/clock"
)

// A timeline hands out a runtime's timestamps. A timestamp is sealed once
// every later stamp is sure to be above it.
//
// With only a shared clock, time moves when somebody seals it. Commits in
// between share a stamp, and neither read the hardware clock nor write shared
// memory. With a local clock, stamps are its readings, and the shared word
// moves only when the clock is behind what must be sealed.
type timeline struct {
	shared  *clock.Shared
	local   clock.Clock // or nil
	source  clock.Clock
	epsilon time.Duration
}

func newTimeline(c clock.Clock, floorless bool) timeline {
	if shared, ok := c.(*clock.Shared); ok {
		return timeline{shared: shared, source: shared.Source(), epsilon: shared.Source().Uncertainty()}
	}
	tl := timeline{shared: clock.NewShared(c), source: c, epsilon: c.Uncertainty()}
	// A manual clock can be set back, so its readings cannot be stamps.
	if _, manual := c.(*clock.Manual); !manual && !floorless {
		tl.local = c
	}
	return tl
}

// stamp returns the time of a commit: above all that is sealed, and not below
// any earlier stamp.
func (tl *timeline) stamp() clock.Timestamp {
	return inline(func() clock.Timestamp {
		if tl.local != nil {
			return tl.localStamp()
		}
		return tl.shared.Stamp()
	})
}

func (tl *timeline) localStamp() clock.Timestamp {
	now := tl.local.Now()
	if sealed, _ := tl.shared.Peek(); now <= sealed+1 {
		return tl.shared.Stamp()
	}
	if tl.epsilon > 0 {
		tl.seal(now) // the commit wait: another processor's clock may be behind
	}
	return now
}

// snapshot returns a sealed timestamp that is not below any earlier stamp.
func (tl *timeline) snapshot() clock.Timestamp {
	if tl.local == nil {
		return tl.shared.Seal()
	}
	ts := max(tl.local.Now(), tl.shared.Seal())
	tl.seal(ts)
	return ts
}

// floor reads the clock, and returns with it a unique sealed timestamp that is
// above every earlier stamp.
func (tl *timeline) floor() (now, floor clock.Timestamp) {
	now = tl.source.Now()
	if tl.local != nil {
		return now, tl.shared.After(now + 1)
	}
	return now, tl.shared.After(now)
}

// seal makes every later stamp exceed ts.
func (tl *timeline) seal(ts clock.Timestamp) {
	if sealed, _ := tl.shared.Peek(); sealed >= ts {
		return
	}
	if tl.local == nil || !tl.outwait(ts) {
		tl.shared.Observe(ts)
	}
}

// outwait waits until every local clock is past ts, unless that would take
// longer than writing the shared word: it is far off, or the clock is coarse.
func (tl *timeline) outwait(ts clock.Timestamp) bool {
	const patience, maxReadings = 2 * time.Microsecond, 64
	target, previous := ts.Add(tl.epsilon), clock.Zero
	for range maxReadings {
		now := tl.local.Now()
		if now > target {
			return true
		}
		if now == previous || now.Add(patience) < target {
			break
		}
		previous = now
	}
	return false
}
