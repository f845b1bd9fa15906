package intervals

import "github.com/mvtl/mvtl/clock"

// Each operation first looks for a result that it already has, which spares an
// allocation. Sums and differences of one are taken only beside a timestamp
// known to be greater or less, so they cannot overflow.

// Clip returns the timestamps of s from lo to hi.
func (s Set) Clip(lo, hi clock.Timestamp) Set {
	if s.n == 1 {
		return Range(max(lo, s.span.Lo), min(hi, s.span.Hi))
	}
	return s.clip(lo, hi)
}

func (s Set) clip(lo, hi clock.Timestamp) Set {
	if lo <= s.span.Lo && s.Max() <= hi {
		return s
	}
	if lo == hi && s.Contains(lo) {
		return Point(lo)
	}
	var buf scratch
	out := buf[:0]
	for i := range s.Len() {
		if r := s.At(i).Intersect(Interval{lo, hi}); !r.Empty() {
			out = append(out, r)
		}
	}
	return fromSorted(out)
}

// Without returns the timestamps of s that are not from lo to hi.
func (s Set) Without(lo, hi clock.Timestamp) Set {
	if !s.Overlaps(lo, hi) {
		return s
	}
	if s.n == 1 {
		switch below, above := s.span.Lo < lo, hi < s.span.Hi; {
		case !below && !above:
			return Set{}
		case !above:
			return Range(s.span.Lo, lo-1)
		case !below:
			return Range(hi+1, s.span.Hi)
		}
	}
	return s.subtract(Range(lo, hi))
}

// Union returns the timestamps that are in s or in other.
func (s Set) Union(other Set) Set {
	switch {
	case s.n == 1 && other.n == 1 && s.span.Touches(other.span):
		return Range(min(s.span.Lo, other.span.Lo), max(s.span.Hi, other.span.Hi))
	case s.covers(other):
		return s
	case other.covers(s):
		return other
	}
	var buf scratch
	out := buf[:0]
	for i, j := 0, 0; i < s.Len() || j < other.Len(); {
		if j == other.Len() || i < s.Len() && s.At(i).Lo <= other.At(j).Lo {
			out = extend(out, s.At(i))
			i++
		} else {
			out = extend(out, other.At(j))
			j++
		}
	}
	return fromSorted(out)
}

// Intersect returns the timestamps that are in both s and other.
func (s Set) Intersect(other Set) Set {
	switch {
	case other.n == 1:
		return s.Clip(other.span.Lo, other.span.Hi)
	case s.n == 1:
		return other.clip(s.span.Lo, s.span.Hi)
	case other.covers(s):
		return s
	case s.covers(other):
		return other
	}
	var buf scratch
	out := buf[:0]
	for i, j := 0, 0; i < s.Len() && j < other.Len(); {
		a, b := s.At(i), other.At(j)
		if both := a.Intersect(b); !both.Empty() {
			out = append(out, both)
		}
		if a.Hi < b.Hi {
			i++
		} else {
			j++
		}
	}
	return fromSorted(out)
}

// Subtract returns the timestamps of s that are not in other.
func (s Set) Subtract(other Set) Set {
	if other.n == 1 {
		return s.Without(other.span.Lo, other.span.Hi)
	}
	for i := range s.Len() {
		if r := s.At(i); other.Overlaps(r.Lo, r.Hi) {
			return s.subtract(other)
		}
	}
	return s
}

func (s Set) subtract(other Set) Set {
	var buf scratch
	out := buf[:0]
	j := 0
ranges:
	for i := range s.Len() {
		r := s.At(i)
		for ; j < other.Len() && other.At(j).Lo <= r.Hi; j++ {
			hole := other.At(j)
			if hole.Lo > r.Lo {
				out = append(out, Interval{r.Lo, hole.Lo - 1})
			}
			if hole.Hi >= r.Hi {
				continue ranges // the same hole may reach into the next range
			}
			r.Lo = max(r.Lo, hole.Hi+1)
		}
		out = append(out, r)
	}
	return fromSorted(out)
}

// covers reports whether every timestamp of other is in s.
func (s Set) covers(other Set) bool {
	i := 0
	for j := range other.Len() {
		r := other.At(j)
		for i < s.Len() && s.At(i).Hi < r.Hi {
			i++
		}
		if i == s.Len() || s.At(i).Lo > r.Lo {
			return false
		}
	}
	return true
}
