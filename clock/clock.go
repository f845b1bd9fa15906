package clock

import (
	"math"
	"strconv"
	"time"
)

// A Timestamp is a point in time, in nanoseconds from a clock's own origin.
type Timestamp int64

// The ends of the timeline.
const (
	Zero     Timestamp = 0
	Infinity Timestamp = math.MaxInt64
)

// Add returns t+d, limited to the range from [Zero] to [Infinity].
func (t Timestamp) Add(d time.Duration) Timestamp {
	sum := t + Timestamp(d)
	switch {
	case d > 0 && sum < t:
		return Infinity
	case d < 0 && sum > t:
		return Zero
	}
	return max(sum, Zero)
}

// String returns t in decimal, or "inf" for [Infinity].
func (t Timestamp) String() string {
	if t == Infinity {
		return "inf"
	}
	return strconv.FormatInt(int64(t), 10)
}

// A Clock tells the time. Its methods must be safe for concurrent use, and must
// not panic: a commit reads the clock while it holds its variables.
type Clock interface {
	// Now returns the current time. Two readings may be equal.
	Now() Timestamp

	// Uncertainty bounds how far the clock can seem to run backwards: a reading
	// that happens after another is never below it by more than this.
	Uncertainty() time.Duration
}

// Default returns a new clock that suits this machine. It is a [Shared], unless
// there are several NUMA nodes, between which a shared word is slow to move,
// and the system's clock is trusted and fine-grained. Then it is a [Local].
func Default() Clock { return thisMachine().defaultClock() }

// addDurations adds two durations that are not negative, without overflow.
func addDurations(a, b time.Duration) time.Duration {
	return time.Duration(Timestamp(a).Add(b))
}
