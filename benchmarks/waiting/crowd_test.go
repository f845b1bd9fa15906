package waiting_test

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mvtl/mvtl/stm"
)

func eachSize(b *testing.B, run func(b *testing.B, waiters int), more ...int) {
	for _, n := range append([]int{100, 1000, 10_000}, more...) {
		b.Run(fmt.Sprint("waiters=", n), func(b *testing.B) { run(b, n) })
	}
}

// quiesce returns once every other goroutine is asleep.
func quiesce() {
	samples := []metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}, {Name: "/sched/goroutines/running:goroutines"}}
	for calm := 0; calm < 3; calm++ {
		runtime.Gosched()
		if metrics.Read(samples); samples[0].Value.Uint64() > 0 || samples[1].Value.Uint64() > 1 {
			calm = 0
			time.Sleep(100 * time.Microsecond)
		}
	}
}

// gather starts n goroutines, and returns once they all wait.
func gather(n int, f func(i int)) *sync.WaitGroup {
	var crowd sync.WaitGroup
	for i := range n {
		crowd.Go(func() { f(i) })
	}
	quiesce()
	runtime.GC()
	return &crowd
}

func timed(f func()) float64 {
	start := time.Now()
	f()
	return float64(time.Since(start))
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// beside reports the nanoseconds that two trials return, and their ratio.
func beside(b *testing.B, own, channel func() float64) {
	var owns, channels, ratios []float64
	for b.Loop() {
		x, y := own(), channel()
		owns, channels, ratios = append(owns, x), append(channels, y), append(ratios, x/y)
	}
	b.ReportMetric(median(owns), "ns/op")
	b.ReportMetric(median(channels), "channel-ns/op")
	b.ReportMetric(median(ratios), "x-channel")
}

func must(rt *stm.Runtime, block func(stm.Tx)) {
	if err := rt.Atomically(func(tx stm.Tx) error { block(tx); return nil }); err != nil {
		panic(err)
	}
}
