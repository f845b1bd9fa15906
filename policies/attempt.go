package policies

import (
	"fmt"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// An Attempt is what a policy knows about one run of a block.
type Attempt struct {
	// Now is what the clock read when the attempt began.
	Now clock.Timestamp

	// Floor is the earliest timestamp that the attempt may commit at: above
	// every call that had returned when it began, and unique to it. It is zero
	// in a runtime without floors.
	Floor clock.Timestamp

	// Uncertainty is how far two readings of the clock may disagree.
	Uncertainty time.Duration

	// Conflicts counts the attempts before this one that conflicted. A Retry
	// starts the count again, unless those had done more than the one that retried.
	Conflicts int

	// Candidates are the timestamps that the attempt can still commit at. Each
	// lock narrows them, and the attempt aborts once none is left. They are
	// empty in Begin.
	Candidates intervals.Set
}

// Start returns the attempt's own timestamp: Now, or the floor if that is later.
func (a Attempt) Start() clock.Timestamp { return max(a.Now, a.Floor) }

// Window returns the timestamps from before earlier than Now to after later
// than Now. If there is a floor, the window moves up to begin there.
//
// A commit late in its window puts the next floor ahead of the clock. Windows
// then narrow instead of moving on, or time would run away from the clock by
// one window per commit.
func (a Attempt) Window(before, after time.Duration) intervals.Interval {
	return window(a.Now, a.Floor, before, after)
}

func window(now, floor clock.Timestamp, before, after time.Duration) intervals.Interval {
	if floor == clock.Zero {
		return intervals.Interval{Lo: now.Add(-before), Hi: now.Add(after)}
	}
	const narrowest = 256 * time.Nanosecond
	width := before + after
	return intervals.Interval{Lo: floor, Hi: max(now.Add(width), floor.Add(min(width, narrowest)))}
}

// maxSpan bounds the durations that policies are made with.
const maxSpan = time.Hour

func checkSpan(what string, d, least time.Duration) {
	if d < least || d > maxSpan {
		panic(fmt.Sprintf("policies: %s is %v; it must be from %v to %v", what, d, least, maxSpan))
	}
}
