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
	span Interval // from its lowest timestamp to its highest; zero if n is 0
	n    int64    // ranges: sorted, not empty, and with gaps between them
	all  *ranges  // nil for one range, and for two or three points

	// Few points need no allocation. Two are the ends of the span. With three, n
	// is negative: the lowest less the middle one.
}

// The list is in buf if it fits, so that a small set takes one allocation.
type ranges struct {
	list []Interval
	buf  [3]Interval
}

// Range returns the timestamps from lo to hi, both included: none if lo > hi.
func Range(lo, hi clock.Timestamp) Set {
	if lo > hi {
		return Set{}
	}
	return Set{span: Interval{lo, hi}, n: 1}
}

// Point returns the set that holds only t.
func Point(t clock.Timestamp) Set { return Set{span: Interval{t, t}, n: 1} }

// Empty reports whether s holds no timestamp.
func (s Set) Empty() bool { return s.n == 0 }

// Len returns the number of ranges in s.
func (s Set) Len() int {
	if s.n < 0 {
		return 3
	}
	return int(s.n)
}

// Min returns the lowest timestamp in s, or [clock.Infinity] if s is empty.
func (s Set) Min() clock.Timestamp {
	if s.n == 0 {
		return clock.Infinity
	}
	return s.span.Lo
}

// Max returns the highest timestamp in s, or [clock.Zero] if s is empty.
func (s Set) Max() clock.Timestamp {
	return s.span.Hi
}

// At returns range i, counting from the lowest. It panics unless 0 <= i < s.Len().
func (s Set) At(i int) Interval {
	if uint(i) >= uint(s.Len()) {
		panic("intervals: At with an index out of range")
	}
	point := s.span.Hi
	switch {
	case s.n == 1:
		return s.span
	case s.all != nil:
		return s.all.list[i]
	case i == 0:
		point = s.span.Lo
	case i == 1 && s.n < 0:
		point = s.span.Lo - clock.Timestamp(s.n)
	}
	return Interval{point, point}
}

// All returns the ranges of s, lowest first.
func (s Set) All() iter.Seq[Interval] {
	return func(yield func(Interval) bool) {
		for i := range s.Len() {
			if !yield(s.At(i)) {
				return
			}
		}
	}
}

// Contains reports whether t is in s.
func (s Set) Contains(t clock.Timestamp) bool {
	if s.n == 1 {
		return s.span.Lo <= t && t <= s.span.Hi
	}
	return s.n != 0 && (t == s.span.Lo || t == s.span.Hi) || s.overlaps(t, t)
}

// Overlaps reports whether s holds any timestamp from lo to hi.
func (s Set) Overlaps(lo, hi clock.Timestamp) bool {
	if s.n == 1 {
		return max(lo, s.span.Lo) <= min(hi, s.span.Hi)
	}
	return s.overlaps(lo, hi)
}

func (s Set) overlaps(lo, hi clock.Timestamp) bool {
	// Find the first range that ends at lo or later.
	i, end := 0, s.Len()
	for i < end {
		if mid := i + (end-i)/2; s.At(mid).Hi < lo {
			i = mid + 1
		} else {
			end = mid
		}
	}
	return lo <= hi && i < s.Len() && s.At(i).Lo <= hi
}

// Equal reports whether s and other hold the same timestamps.
func (s Set) Equal(other Set) bool {
	return s.n == other.n && s.span == other.span &&
		(s.all == other.all || s.all != nil && other.all != nil && slices.Equal(s.all.list, other.all.list))
}

// String returns s in the form "{[1,5] [9,inf]}".
func (s Set) String() string {
	parts := make([]string, s.Len())
	for i := range parts {
		parts[i] = s.At(i).String()
	}
	return "{" + strings.Join(parts, " ") + "}"
}
