package intervals

import (
	"cmp"
	"slices"

	"github.com/mvtl/mvtl/clock"
)

// scratch is the stack space in which a set is put together.
type scratch [8]Interval

// Points returns the set of the given timestamps, which may come in any order.
func Points(ts ...clock.Timestamp) Set {
	if len(ts) == 2 && ts[0] < ts[1] && ts[0]+1 < ts[1] {
		return Set{span: Interval{ts[0], ts[1]}, n: 2}
	}
	var buf scratch
	ranges := buf[:0]
	if !slices.IsSorted(ts) {
		ts = append(make([]clock.Timestamp, 0, len(buf)), ts...)
		slices.Sort(ts)
	}
	for _, t := range ts {
		ranges = extend(ranges, Interval{t, t})
	}
	return fromSorted(ranges)
}

// Of returns the union of the given intervals. They may come in any order,
// overlap, or be empty. Of neither changes nor keeps the slice.
func Of(intervals ...Interval) Set {
	if len(intervals) == 1 {
		return Range(intervals[0].Lo, intervals[0].Hi)
	}
	var buf scratch
	return fromUnsorted(append(buf[:0], intervals...))
}

// fromUnsorted returns the union of ranges, which it overwrites.
func fromUnsorted(ranges []Interval) Set {
	slices.SortFunc(ranges, func(a, b Interval) int { return cmp.Compare(a.Lo, b.Lo) })
	merged := ranges[:0]
	for _, r := range ranges {
		if !r.Empty() {
			merged = extend(merged, r)
		}
	}
	return fromSorted(merged)
}

// extend adds r, which is not empty and starts no lower than any of ranges.
func extend(ranges []Interval, r Interval) []Interval {
	if n := len(ranges); n > 0 && ranges[n-1].Touches(r) {
		ranges[n-1].Hi = max(ranges[n-1].Hi, r.Hi)
		return ranges
	}
	return append(ranges, r)
}

// fromSorted copies list, which is already in a Set's form, into a Set.
func fromSorted(list []Interval) Set {
	if len(list) == 0 {
		return Set{}
	}
	s := Set{span: Interval{list[0].Lo, list[len(list)-1].Hi}, n: int64(len(list))}
	switch points := !slices.ContainsFunc(list, func(r Interval) bool { return r.Lo != r.Hi }); {
	case s.n == 1 || s.n == 2 && points:
	case s.n == 3 && points && list[0].Lo-list[1].Lo < 0: // unless that overflows
		s.n = int64(list[0].Lo - list[1].Lo)
	default:
		s.all = new(ranges)
		s.all.list = append(s.all.buf[:0], list...)
	}
	return s
}
