package intervals

import "github.com/mvtl/mvtl/clock"

// An Interval is the timestamps from Lo to Hi, both included. It is empty if
// Lo > Hi. The zero Interval is not empty: it holds [clock.Zero].
type Interval struct {
	Lo, Hi clock.Timestamp
}

// Empty reports whether iv holds no timestamp.
func (iv Interval) Empty() bool { return iv.Lo > iv.Hi }

// Contains reports whether t is in iv.
func (iv Interval) Contains(t clock.Timestamp) bool { return iv.Lo <= t && t <= iv.Hi }

// Intersect returns the timestamps that are in both iv and other.
func (iv Interval) Intersect(other Interval) Interval {
	return Interval{max(iv.Lo, other.Lo), min(iv.Hi, other.Hi)}
}

// Touches reports whether iv and other, neither of them empty, overlap or are
// adjacent, so that together they form one interval.
func (iv Interval) Touches(other Interval) bool {
	lo, hi := max(iv.Lo, other.Lo), min(iv.Hi, other.Hi)
	return lo <= hi || lo-1 == hi
}

// String returns iv in the form "[1,5]".
func (iv Interval) String() string { return "[" + iv.Lo.String() + "," + iv.Hi.String() + "]" }
