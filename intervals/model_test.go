package intervals_test

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// The model of a set is one bit for each timestamp of a window.
const width = 64

// A window is named by its lowest timestamp.
type window clock.Timestamp

func (w window) at(bit int) clock.Timestamp { return clock.Timestamp(w) + clock.Timestamp(bit) }

// interval returns a random interval of up to span timestamps. Some are empty.
func (w window) interval(random *rand.Rand, span int) (iv intervals.Interval, model uint64) {
	lo := random.IntN(width)
	hi := min(max(lo-2+random.IntN(span+2), 0), width-1)
	for bit := lo; bit <= hi; bit++ {
		model |= 1 << bit
	}
	return intervals.Interval{Lo: w.at(lo), Hi: w.at(hi)}, model
}

func (w window) set(random *rand.Rand) (_ intervals.Set, model uint64) {
	if random.IntN(3) == 0 { // two and three points have forms of their own
		points := make([]clock.Timestamp, 2+random.IntN(3))
		for i := range points {
			bit := []int{0, width - 1, random.IntN(width), random.IntN(width), random.IntN(width)}[random.IntN(5)]
			points[i], model = w.at(bit), model|1<<bit
		}
		return intervals.Points(points...), model
	}
	span := 1 << random.IntN(7)
	ranges := make([]intervals.Interval, []int{0, 1, 1, 2, 4, 30}[random.IntN(6)])
	for i := range ranges {
		iv, part := w.interval(random, span)
		ranges[i], model = iv, model|part
	}
	return intervals.Of(ranges...), model
}

// ranges returns the runs of set bits.
func (w window) ranges(model uint64) (runs []intervals.Interval) {
	for model != 0 {
		lo := bits.TrailingZeros64(model)
		end := lo + bits.TrailingZeros64(^(model >> lo))
		runs = append(runs, intervals.Interval{Lo: w.at(lo), Hi: w.at(end - 1)})
		model = model >> end << end
	}
	return runs
}

func TestSetMatchesOneBitPerTimestamp(t *testing.T) {
	for name, w := range map[string]window{"zero": 0, "lowest": math.MinInt64, "infinity": math.MaxInt64 - width + 1} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(5000) {
				checkOperations(t, w, seed)
			}
		})
	}
}

func checkOperations(t *testing.T, w window, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	a, modelA := w.set(random)
	b, modelB := w.set(random)
	iv, modelIv := w.interval(random, 24)
	equal := func(what string, want, got any) {
		require.Equal(t, want, got, "%s, seed %d: a=%v b=%v iv=%v", what, seed, a, b, iv)
	}
	same := func(what string, model uint64, s intervals.Set) {
		want := w.ranges(model)
		equal(what, want, slices.Collect(s.All()))
		equal(what+": Len", len(want), s.Len())
		equal(what+": Empty", model == 0, s.Empty())
		equal(what+": Equal", model == modelA, s.Equal(a))
		if model != 0 {
			equal(what+": Min", want[0].Lo, s.Min())
			equal(what+": Max", want[len(want)-1].Hi, s.Max())
		}
	}

	same("Range", modelIv, intervals.Range(iv.Lo, iv.Hi))
	same("Clip", modelA&modelIv, a.Clip(iv.Lo, iv.Hi))
	same("Without", modelA&^modelIv, a.Without(iv.Lo, iv.Hi))
	same("Union", modelA|modelB, a.Union(b))
	same("Intersect", modelA&modelB, a.Intersect(b))
	same("Subtract", modelA&^modelB, a.Subtract(b))
	same("a afterwards", modelA, a)
	same("b afterwards", modelB, b)
	equal("Overlaps", modelA&modelIv != 0, a.Overlaps(iv.Lo, iv.Hi))

	var members []clock.Timestamp
	for _, bit := range random.Perm(width) {
		if a.Contains(w.at(bit)) {
			members = append(members, w.at(bit), w.at(bit))
		}
	}
	same("Points of what it Contains", modelA, intervals.Points(members...))
}

// far has timestamps that do not touch, and whose differences overflow or nearly do.
var far = []clock.Timestamp{math.MinInt64, math.MinInt64 + 2, -2, 0, 2, math.MaxInt64 - 2, math.MaxInt64}

// farPoints returns the members of far whose bits are set.
func farPoints(model uint) (points []clock.Timestamp) {
	for i, ts := range far {
		if model>>i&1 != 0 {
			points = append(points, ts)
		}
	}
	return points
}

func TestFewPointsFarApartMatchOneBitEach(t *testing.T) {
	check := func(what string, model uint, s intervals.Set) {
		want := farPoints(model)
		ok := s.Len() == len(want) && s.Equal(intervals.Points(want...))
		for i, ts := range want {
			ok = ok && s.At(i) == intervals.Interval{Lo: ts, Hi: ts}
		}
		for i, ts := range far {
			ok = ok && s.Contains(ts) == (model>>i&1 != 0) && !s.Contains(ts^1)
		}
		if !ok {
			t.Fatalf("%s is %v, want the points %v", what, s, want)
		}
	}
	for modelA := range uint(1) << len(far) {
		a := intervals.Points(farPoints(modelA)...)
		check("Points", modelA, a)
		for modelB := range uint(1) << len(far) {
			b := intervals.Points(farPoints(modelB)...)
			check("Union", modelA|modelB, a.Union(b))
			check("Intersect", modelA&modelB, a.Intersect(b))
			check("Subtract", modelA&^modelB, a.Subtract(b))
			require.Equal(t, modelA == modelB, a.Equal(b))
		}
		for lo := range far {
			for hi := lo; hi < len(far); hi++ {
				between := uint(2)<<hi - 1<<lo
				check("Clip", modelA&between, a.Clip(far[lo], far[hi]))
				check("Without", modelA&^between, a.Without(far[lo], far[hi]))
				require.Equal(t, modelA&between != 0, a.Overlaps(far[lo], far[hi]))
			}
		}
	}
}

func TestTwoOrThreePointsNeedNoAllocation(t *testing.T) {
	for model := range uint(1) << len(far) {
		points := farPoints(model)
		// The lowest of three less the middle one must fit in a word.
		if n := len(points); n < 2 || n > 3 || n == 3 && points[0]-points[1] >= 0 {
			continue
		}
		slices.Reverse(points)
		require.Zero(t, testing.AllocsPerRun(10, func() {
			s := intervals.Points(points...)
			sink = s.Without(s.Min(), s.Min()).Union(intervals.Point(s.Min()))
			sink = s.Clip(s.Min()+1, s.Max()).Intersect(s)
			sink = s.Subtract(intervals.Point(points[1]))
		}), "%v", points)
	}
}
