package intervals_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

func TestZeroSetIsEmpty(t *testing.T) {
	var s intervals.Set
	assert.True(t, s.Empty())
	assert.False(t, s.Contains(clock.Zero))
	assert.False(t, s.Equal(intervals.Point(clock.Zero)))
	assert.Equal(t, clock.Infinity, s.Min())
	assert.Equal(t, clock.Zero, s.Max())
	assert.Equal(t, "{}", s.String())
}

func TestEndsOfTheTimelineDoNotTouch(t *testing.T) {
	ends := intervals.Points(clock.Infinity, math.MinInt64)
	all := intervals.Range(math.MinInt64, clock.Infinity)
	assert.Equal(t, 2, ends.Len())
	assert.Equal(t, intervals.Range(math.MinInt64+1, clock.Infinity-1), all.Subtract(ends))
	assert.Equal(t, all, all.Subtract(ends).Union(ends))
}

func TestAtOutOfRangePanics(t *testing.T) {
	for _, i := range []int{-1, 1} {
		assert.PanicsWithValue(t, "intervals: At with an index out of range", func() { intervals.Point(3).At(i) })
	}
}

func TestAllStopsEarly(t *testing.T) {
	calls := 0
	intervals.Points(1, 3, 5).All()(func(intervals.Interval) bool { calls++; return false })
	assert.Equal(t, 1, calls)
}

func TestOfNeitherChangesNorKeepsItsArgument(t *testing.T) {
	ranges := []intervals.Interval{{Lo: 7, Hi: 8}, {Lo: 1, Hi: 2}}
	s := intervals.Of(ranges...)
	assert.Equal(t, []intervals.Interval{{Lo: 7, Hi: 8}, {Lo: 1, Hi: 2}}, ranges)
	clear(ranges)
	assert.Equal(t, "{[1,2] [7,8]}", s.String())
}

var sink intervals.Set

func TestNoAllocation(t *testing.T) {
	one := intervals.Range(10, 20)
	few := intervals.Points(0, 10)
	odd := intervals.Points(1, 3)
	many := intervals.Points(0, 10, 30, 40, 50, 60, 70, 80, 90, 100, 110)
	for name, op := range map[string]func(){
		"Points to one range":    func() { sink = intervals.Points(2, 1, 3) },
		"Clip to one range":      func() { sink = many.Clip(5, 15) },
		"Without to one range":   func() { sink = one.Without(15, 30) },
		"Union to one range":     func() { sink = few.Union(intervals.Range(1, 9)) },
		"Intersect to one range": func() { sink = one.Intersect(many) },
		"Subtract to one range":  func() { sink = one.Subtract(many) },
		"Clip of nothing":        func() { sink = many.Clip(0, clock.Infinity) },
		"Without nothing":        func() { sink = many.Without(11, 29) },
		"Union with a subset":    func() { sink = many.Union(few) },
		"Intersect a superset":   func() { sink = few.Intersect(many) },
		"Subtract nothing":       func() { sink = many.Subtract(odd) },
	} {
		assert.Zero(t, testing.AllocsPerRun(10, op), name)
	}
}

func BenchmarkIntersect(b *testing.B) {
	x, y := intervals.Range(10, 20), intervals.Range(15, clock.Infinity)
	for b.Loop() {
		sink = x.Intersect(y)
	}
}
