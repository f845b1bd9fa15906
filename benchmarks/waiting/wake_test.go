package waiting_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// served is how many of a crowd a trial wakes, one after another.
const served = 50

// serve times release, up to the answer of the waiter that it lets go.
func serve(answers chan struct{}, release func(i int)) float64 {
	return timed(func() {
		for i := range served {
			release(i)
			<-answers
		}
	}) / served
}

// BenchmarkPop times one item on its way to one of many that wait for it.
func BenchmarkPop(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		benchmarkQueue(b, n, false)
	})
}

// BenchmarkPush times one free place on its way to one of many that wait for it.
func BenchmarkPush(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		benchmarkQueue(b, n, true)
	})
}

func benchmarkQueue(b *testing.B, n int, full bool) {
	var reruns []float64
	beside(b, func() float64 {
		rt, q, answers := stm.New(), collections.NewBoundedQueue[int](1), make(chan struct{}, n)
		wait, release := func(tx stm.Tx) { q.Pop(tx) }, func(tx stm.Tx) { q.Push(tx, 0) }
		if full {
			must(rt, release)
			wait, release = release, wait
		}
		var runs atomic.Int64
		crowd := gather(n, func(int) {
			must(rt, func(tx stm.Tx) { runs.Add(1); wait(tx) })
			answers <- struct{}{}
		})
		runs.Store(0)
		took := serve(answers, func(int) { must(rt, release) })
		quiesce()
		reruns = append(reruns, float64(runs.Load())/served)
		for range n - served {
			must(rt, release)
		}
		crowd.Wait()
		return took
	}, func() float64 {
		c, answers := make(chan int, 1), make(chan struct{}, n)
		wait, release := func() { <-c }, func() { c <- 0 }
		if full {
			release()
			wait, release = release, wait
		}
		crowd := gather(n, func(int) { wait(); answers <- struct{}{} })
		took := serve(answers, func(int) { release() })
		for range n - served {
			release()
		}
		crowd.Wait()
		return took
	})
	b.ReportMetric(median(reruns), "reruns/op")
}

// BenchmarkOwnVariable times waking one of many that each wait for a variable of
// their own, or for a flag that they share.
func BenchmarkOwnVariable(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		beside(b, func() float64 {
			rt, own, answers := stm.New(), make([]stm.Var[bool], n), make(chan struct{}, n)
			var shutdown stm.Var[bool]
			crowd := gather(n, func(i int) {
				must(rt, func(tx stm.Tx) { tx.Check(shutdown.Get(tx) || own[i].Get(tx)) })
				answers <- struct{}{}
			})
			defer crowd.Wait()
			defer shutdown.Store(true)
			return serve(answers, func(i int) { own[i*n/served].Store(true) })
		}, func() float64 {
			own, shutdown, answers := make([]chan struct{}, n), make(chan struct{}), make(chan struct{}, n)
			for i := range own {
				own[i] = make(chan struct{})
			}
			crowd := gather(n, func(i int) {
				select {
				case <-shutdown:
				case <-own[i]:
				}
				answers <- struct{}{}
			})
			defer crowd.Wait()
			defer close(shutdown)
			return serve(answers, func(i int) { close(own[i*n/served]) })
		})
	})
}

// BenchmarkClose times closing a queue, until all who wait for it have returned.
func BenchmarkClose(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		beside(b, func() float64 {
			rt, q := stm.New(), collections.NewQueue[int]()
			crowd := gather(n, func(int) { must(rt, func(tx stm.Tx) { q.Pop(tx) }) })
			return timed(func() { must(rt, q.Close); crowd.Wait() })
		}, func() float64 {
			c := make(chan int)
			crowd := gather(n, func(int) { <-c })
			return timed(func() { close(c); crowd.Wait() })
		})
	}, 100_000)
}

// BenchmarkCancel is BenchmarkClose for cancelling the context that they share.
func BenchmarkCancel(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		cancelling := func(wait func(context.Context)) float64 {
			ctx, cancel := context.WithCancel(b.Context())
			crowd := gather(n, func(int) { wait(ctx) })
			return timed(func() { cancel(); crowd.Wait() })
		}
		beside(b, func() float64 {
			rt, q := stm.New(), collections.NewQueue[int]()
			return cancelling(func(ctx context.Context) {
				if rt.AtomicallyContext(ctx, func(tx stm.Tx) error { q.Pop(tx); return nil }) == nil {
					b.Error("popped from an empty queue")
				}
			})
		}, func() float64 {
			c := make(chan int)
			return cancelling(func(ctx context.Context) {
				select {
				case <-c:
				case <-ctx.Done():
				}
			})
		})
	}, 100_000)
}
