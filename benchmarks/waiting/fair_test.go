package waiting_test

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

func work(d time.Duration) {
	for start := time.Now(); time.Since(start) < d; {
	}
}

type permit struct{ acquire, release func() }

func permitOf(acquire, release func(stm.Tx)) permit {
	rt := stm.New()
	return permit{func() { must(rt, acquire) }, func() { must(rt, release) }}
}

var permits = []struct {
	name string
	new  func() permit
}{
	{"Var", func() permit {
		var taken stm.Var[bool]
		return permitOf(func(tx stm.Tx) { tx.Check(!taken.Get(tx)); taken.Set(tx, true) }, func(tx stm.Tx) { taken.Set(tx, false) })
	}},
	{"Queue", func() permit {
		q := collections.NewBoundedQueue[int](1)
		return permitOf(func(tx stm.Tx) { q.Push(tx, 0) }, func(tx stm.Tx) { q.Pop(tx) })
	}},
	{"channel", func() permit {
		c := make(chan int, 1)
		return permit{func() { c <- 0 }, func() { <-c }}
	}},
}

// BenchmarkTurns has workers loop on one permit, and hold it for 200 µs. It
// reports the most turns that one got over the fewest, and the most turns of
// others that one waited through, over the number of workers.
func BenchmarkTurns(b *testing.B) {
	for _, workers := range []int{8, 100, 1000, 10_000} {
		for _, kind := range permits {
			if kind.name == "Var" && workers > 1000 {
				continue // each turn reruns every worker, so this would take many minutes
			}
			b.Run(fmt.Sprintf("workers=%d/%s", workers, kind.name), func(b *testing.B) {
				var times, spreads, waits []float64
				for b.Loop() {
					took, spread, wait := takeTurns(kind.new(), workers, max(2000, 4*workers))
					times, spreads, waits = append(times, took), append(spreads, spread), append(waits, wait)
				}
				b.ReportMetric(median(times), "ns/op")
				b.ReportMetric(median(spreads), "most/fewest")
				b.ReportMetric(median(waits), "longest-wait")
			})
		}
	}
}

func takeTurns(p permit, workers, total int) (nanos, spread, longestWait float64) {
	turns, last, turn, longest := make([]int, workers), make([]int, workers), 0, 0
	var start time.Time
	p.acquire()
	crowd := gather(workers, func(i int) {
		for more := true; more; {
			p.acquire()
			if more = turn < total; more {
				turn++
				turns[i], last[i], longest = turns[i]+1, turn, max(longest, turn-last[i])
				work(200 * time.Microsecond)
				nanos = float64(time.Since(start)) / float64(total)
			}
			p.release()
		}
	})
	start = time.Now()
	p.release()
	crowd.Wait()
	longest = max(longest, total-slices.Min(last))
	return nanos, float64(slices.Max(turns)) / float64(slices.Min(turns)), float64(longest) / float64(workers)
}

// BenchmarkSlowConsumer has a block work for 500 µs after its Pop, beside quick
// consumers. It reports the most times that one call did that work.
func BenchmarkSlowConsumer(b *testing.B) {
	for _, quick := range []int{1, 100, 1000, 10_000} {
		b.Run(fmt.Sprint("quick=", quick), func(b *testing.B) {
			rt, q := stm.New(), collections.NewBoundedQueue[int](4)
			ctx, stop := context.WithCancel(b.Context())
			loop := func(block func(stm.Tx), pause time.Duration) {
				for rt.AtomicallyContext(ctx, func(tx stm.Tx) error { block(tx); return nil }) == nil {
					work(pause)
				}
			}
			consumers := gather(quick, func(int) { loop(func(tx stm.Tx) { q.Pop(tx) }, 0) })
			var producer sync.WaitGroup
			producer.Go(func() { loop(func(tx stm.Tx) { q.Push(tx, 0) }, 20*time.Microsecond) })
			most := 0
			for b.Loop() {
				for range 20 {
					worked := 0
					must(rt, func(tx stm.Tx) { q.Pop(tx); worked++; work(500 * time.Microsecond) })
					most = max(most, worked)
				}
			}
			stop()
			producer.Wait()
			consumers.Wait()
			b.ReportMetric(float64(most), "most-works/call")
		})
	}
}
