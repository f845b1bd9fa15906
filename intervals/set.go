package intervals

import (
	"iter"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/clock"
)

// A Set is an immutable set of timestamps. The zero value is empty.
// Compare sets with [Set.Equal], not with ==.
type Set struct {
	// The compiler keeps a struct of up to four words in registers.
	first Interval // zero if n is 0
	n     int      // ranges: sorted, not empty, and with gaps between them
	rest  *tail    // the ranges after the first; nil unless n > 1
}

// A tail holds its ranges in buf if they fit, so that a small set takes one allocation.
type tail struct {
	ranges []Interval
	buf    [2]Interval
}

// Range returns the timestamps from lo to hi, both included: none if lo > hi.
func Range(lo, hi clock.Timestamp) Set {
	if lo > hi {
		return Set{}
	}
	return Set{first: Interval{lo, hi}, n: 1}
}

// Point returns the set that holds only t.
func Point(t clock.Timestamp) Set { return Set{first: Interval{t, t}, n: 1} }

// Empty reports whether s holds no timestamp.
func (s Set) Empty() bool { return s.n == 0 }

// Len returns the number of ranges in s.
func (s Set) Len() int { return s.n }

// Min returns the lowest timestamp in s, or [clock.Infinity] if s is empty.
func (s Set) Min() clock.Timestamp {
	if s.n == 0 {
		return clock.Infinity
	}
	return s.first.Lo
}

// Max returns the highest timestamp in s, or [clock.Zero] if s is empty.
func (s Set) Max() clock.Timestamp {
	if s.n > 1 {
		return s.rest.ranges[s.n-2].Hi
	}
	return s.first.Hi
}

// At returns range i, counting from the lowest. It panics unless 0 <= i < s.Len().
func (s Set) At(i int) Interval {
	if uint(i) >= uint(s.n) {
		panic("intervals: At with an index out of range")
	}
	if i == 0 {
		return s.first
	}
	return s.rest.ranges[i-1]
}

// All returns the ranges of s, lowest first.
func (s Set) All() iter.Seq[Interval] {
	return func(yield func(Interval) bool) {
		for i := range s.n {
			if !yield(s.At(i)) {
				return
			}
		}
	}
}

// Contains reports whether t is in s.
func (s Set) Contains(t clock.Timestamp) bool {
	if s.n == 1 {
		return s.first.Lo <= t && t <= s.first.Hi
	}
	return s.overlaps(t, t)
}

// Overlaps reports whether s holds any timestamp from lo to hi.
func (s Set) Overlaps(lo, hi clock.Timestamp) bool {
	if s.n == 1 {
		return max(lo, s.first.Lo) <= min(hi, s.first.Hi)
	}
	return s.overlaps(lo, hi)
}

func (s Set) overlaps(lo, hi clock.Timestamp) bool {
	// Find the first range that ends at lo or later.
	i, end := 0, s.n
	for i < end {
		if mid := i + (end-i)/2; s.At(mid).Hi < lo {
			i = mid + 1
		} else {
			end = mid
		}
	}
	return lo <= hi && i < s.n && s.At(i).Lo <= hi
}

// Equal reports whether s and other hold the same timestamps.
func (s Set) Equal(other Set) bool {
	return s.n == other.n && s.first == other.first &&
		(s.rest == other.rest || slices.Equal(s.rest.ranges, other.rest.ranges))
}

// String returns s in the form "{[1,5] [9,inf]}".
func (s Set) String() string {
	parts := make([]string, s.n)
	for i := range parts {
		parts[i] = s.At(i).String()
	}
	return "{" + strings.Join(parts, " ") + "}"
}
