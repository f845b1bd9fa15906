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
