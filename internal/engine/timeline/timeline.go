// Package timeline hands out timestamps, and knows whether anyone may still
// write at one that it has handed out.
package timeline

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

// A Timeline hands out a runtime's timestamps. A timestamp is sealed once
// every later stamp is sure to be above it.
//
// With only a shared clock, time moves when somebody seals it. Commits in
// between share a stamp, and neither read the hardware clock nor write shared
// memory. With a local clock, stamps are its readings, and the shared word
// moves only when the clock is behind what must be sealed.
type Timeline struct {
	openings step.Uint64 // see past.go
	anchors  anchors
	_        step.Padding

	shared    *clock.Shared
	local     clock.Clock // or nil
	source    clock.Clock
	epsilon   time.Duration
	floorless bool
}

// Init prepares a Timeline on c. If floorless, attempts may begin anywhere in the past.
func (tl *Timeline) Init(c clock.Clock, floorless bool) {
	if shared, ok := c.(*clock.Shared); ok {
		tl.shared, tl.source = shared, shared.Source()
	} else {
		tl.shared, tl.source = clock.NewShared(c), c
		// A manual clock can be set back, so its readings cannot be stamps.
		if _, manual := c.(*clock.Manual); !manual && !floorless {
			tl.local = c
		}
	}
	tl.epsilon, tl.floorless = tl.source.Uncertainty(), floorless
	if floorless {
		tl.openings.Add(uint64(Locking)) // for good
	}
}

// Floorless reports how the Timeline was made.
func (tl *Timeline) Floorless() bool { return tl.floorless }

// Now reads the clock.
func (tl *Timeline) Now() clock.Timestamp { return tl.source.Now() }

// Uncertainty is that of the clock.
func (tl *Timeline) Uncertainty() time.Duration { return tl.epsilon }

// Sealed returns a sealed timestamp, and whether Snapshot would return it too.
func (tl *Timeline) Sealed() (ts clock.Timestamp, latest bool) {
	ts, stamped := tl.shared.Peek()
	return ts, !stamped && tl.local == nil
}

// Stamp returns the time of a commit: above all that is sealed, and not below
// any earlier stamp.
func (tl *Timeline) Stamp() clock.Timestamp {
	return step.Inline(func() clock.Timestamp {
		if tl.local != nil {
			return tl.localStamp()
		}
		return tl.shared.Stamp()
	})
}

func (tl *Timeline) localStamp() clock.Timestamp {
	now := tl.local.Now()
	if sealed, _ := tl.shared.Peek(); now <= sealed+1 {
		return tl.shared.Stamp()
	}
	if tl.epsilon > 0 {
		tl.Seal(now) // the commit wait: another processor's clock may be behind
	}
	return now
}

// Snapshot returns a sealed timestamp that is not below any earlier stamp.
func (tl *Timeline) Snapshot() clock.Timestamp {
	if tl.local == nil {
		return tl.shared.Seal()
	}
	ts := max(tl.local.Now(), tl.shared.Seal())
	tl.Seal(ts)
	return ts
}

// floor reads the clock, and returns with it a unique sealed timestamp that is
// above every earlier stamp.
func (tl *Timeline) floor() (now, floor clock.Timestamp) {
	now = tl.source.Now()
	if tl.local != nil {
		return now, tl.shared.After(now + 1)
	}
	return now, tl.shared.After(now)
}

// Seal makes every later stamp exceed ts.
func (tl *Timeline) Seal(ts clock.Timestamp) {
	if sealed, _ := tl.shared.Peek(); sealed >= ts {
		return
	}
	if tl.local == nil || !tl.outwait(ts) {
		tl.shared.Observe(ts)
	}
}

// outwait waits until every local clock is past ts, unless that would take
// longer than writing the shared word: it is far off, or the clock is coarse.
func (tl *Timeline) outwait(ts clock.Timestamp) bool {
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
