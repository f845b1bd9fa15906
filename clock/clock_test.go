package clock_test

import (
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
)

func TestAddSaturates(t *testing.T) {
	for _, c := range []struct {
		t    clock.Timestamp
		d    time.Duration
		want clock.Timestamp
	}{
		{5, 3, 8},
		{5, -3, 2},
		{5, -6, clock.Zero},
		{5, math.MinInt64, clock.Zero},
		{-5, math.MinInt64, clock.Zero},
		{5, math.MaxInt64, clock.Infinity},
		{clock.Infinity, 1, clock.Infinity},
		{clock.Infinity, 0, clock.Infinity},
		{clock.Infinity, -1, clock.Infinity - 1},
	} {
		assert.Equal(t, c.want, c.t.Add(c.d), "%v + %d", c.t, c.d)
	}
}

func TestEveryClockKeepsWithinItsUncertainty(t *testing.T) {
	skewed := clock.NewSkewed(clock.NewLocal(), 70*time.Microsecond, 1)
	for name, c := range map[string]clock.Clock{
		"default":          clock.Default(),
		"local":            clock.NewLocal(),
		"shared":           clock.NewShared(nil),
		"skewed":           skewed,
		"coarse":           clock.NewCoarse(clock.NewLocal(), time.Millisecond),
		"coarse of skewed": clock.NewCoarse(skewed, 100*time.Microsecond),
		"skewed of skewed": clock.NewSkewed(skewed, time.Microsecond, 2),
		"shared of skewed": clock.NewShared(skewed),
	} {
		t.Run(name, func(t *testing.T) {
			var highest atomic.Int64
			inParallel(func(int) {
				for range 5000 {
					earlier := clock.Timestamp(highest.Load())
					now := c.Now()
					if now.Add(c.Uncertainty()) < earlier {
						assert.Failf(t, "ran backwards", "from %v to %v", earlier, now)
						return
					}
					highest.CompareAndSwap(int64(earlier), int64(max(earlier, now)))
				}
			})
		})
	}
}

func TestLocal(t *testing.T) {
	c := clock.NewLocal()
	assert.Greater(t, c.Now(), clock.Zero.Add(24*time.Hour))
	assert.Zero(t, testing.AllocsPerRun(100, func() { c.Now() }), "the fence must stay on the stack")

	nodes := c.Nodes()
	require.NotEmpty(t, nodes)
	nodes[0].CPUs[0] = -1
	assert.NotEqual(t, nodes, c.Nodes(), "each caller gets a copy")
}

func TestManual(t *testing.T) {
	c := clock.NewManual(10)
	inParallel(func(int) {
		for range 1000 {
			c.Advance(2)
		}
	})
	assert.EqualValues(t, 10+workers*2000, c.Now())
	c.Set(3)
	assert.EqualValues(t, 3, c.Now())
	assert.Equal(t, clock.Infinity, c.Advance(math.MaxInt64))
	assert.Zero(t, c.Uncertainty())
}

func TestSkewedIsSeededAndUsesItsWholeRange(t *testing.T) {
	read := func(seed uint64) (readings []clock.Timestamp) {
		c := clock.NewSkewed(clock.NewManual(100), 2, seed)
		for range 200 {
			readings = append(readings, c.Now())
		}
		return readings
	}
	assert.Equal(t, read(1), read(1))
	assert.NotEqual(t, read(1), read(2))
	all := []clock.Timestamp{98, 99, 100, 101, 102}
	assert.Subset(t, all, read(1))
	assert.Subset(t, read(1), all)
}

func TestUncertaintyOfWrappers(t *testing.T) {
	exact := clock.NewManual(100)
	skewed := clock.NewSkewed(exact, 6, 1)
	huge := clock.NewSkewed(exact, math.MaxInt64, 1)
	assert.EqualValues(t, 12, skewed.Uncertainty())
	assert.EqualValues(t, 14, clock.NewSkewed(skewed, 1, 1).Uncertainty())
	assert.EqualValues(t, 0, clock.NewCoarse(exact, 10).Uncertainty())
	assert.EqualValues(t, 12, clock.NewCoarse(skewed, 4).Uncertainty())
	assert.EqualValues(t, 20, clock.NewCoarse(skewed, 10).Uncertainty())
	assert.Equal(t, time.Duration(math.MaxInt64), clock.NewCoarse(huge, 10).Uncertainty())
	assert.GreaterOrEqual(t, huge.Now(), clock.Zero)
}

func TestBadArgumentsPanic(t *testing.T) {
	c := clock.NewManual(0)
	for message, misuse := range map[string]func(){
		"clock: a Manual cannot stand at negative time -1":             func() { clock.NewManual(-1) },
		"clock: a Manual cannot stand at negative time -2":             func() { c.Set(-2) },
		"clock: Advance by negative duration -1ns; use Set to go back": func() { c.Advance(-1) },
		"clock: NewSkewed with a nil source":                           func() { clock.NewSkewed(nil, 1, 1) },
		"clock: NewSkewed with negative skew -1ns":                     func() { clock.NewSkewed(c, -1, 1) },
		"clock: NewCoarse with a nil source":                           func() { clock.NewCoarse(nil, 1) },
		"clock: NewCoarse with tick 0s, which is not positive":         func() { clock.NewCoarse(c, 0) },
	} {
		assert.PanicsWithValue(t, message, misuse)
	}
}

const workers = 4

func inParallel(work func(worker int)) {
	var wg sync.WaitGroup
	for worker := range workers {
		wg.Go(func() { work(worker) })
	}
	wg.Wait()
}

func BenchmarkNow(b *testing.B) {
	run := func(c clock.Clock) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				c.Now()
			}
		}
	}
	b.Run("local", run(clock.NewLocal()))
	b.Run("shared", run(clock.NewShared(nil)))
}
