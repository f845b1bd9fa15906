package collections_test

import (
	"sync"
	"testing"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

const capacity = 1024

// A pipe moves one value in each call.
type pipe struct {
	push func(int)
	pop  func() int
}

func queuePipe(b *testing.B, q *collections.Queue[int]) pipe {
	return pipe{
		push: func(value int) {
			check(b, stm.Atomically(func(tx stm.Tx) error {
				q.Push(tx, value)
				return nil
			}))
		},
		pop: func() (value int) {
			check(b, stm.Atomically(func(tx stm.Tx) error {
				value, _ = q.Pop(tx)
				return nil
			}))
			return value
		},
	}
}

func check(b *testing.B, err error) {
	if err != nil {
		b.Error(err)
	}
}

func eachPipe(b *testing.B, run func(*testing.B, pipe)) {
	b.Run("BoundedQueue", func(b *testing.B) { run(b, queuePipe(b, collections.NewBoundedQueue[int](capacity))) })
	b.Run("Queue", func(b *testing.B) { run(b, queuePipe(b, collections.NewQueue[int]())) })
	b.Run("channel", func(b *testing.B) {
		c := make(chan int, capacity)
		run(b, pipe{push: func(value int) { c <- value }, pop: func() int { return <-c }})
	})
}

// BenchmarkStream times one value on its way from a producer to a consumer.
func BenchmarkStream(b *testing.B) {
	eachPipe(b, func(b *testing.B, p pipe) {
		b.ReportAllocs()
		var producer sync.WaitGroup
		producer.Go(func() {
			for i := range b.N {
				p.push(i)
			}
		})
		for i := range b.N {
			if got := p.pop(); got != i {
				b.Fatalf("value %d is %d", i, got)
			}
		}
		producer.Wait()
	})
}

// BenchmarkPushPop times a push and a pop by one goroutine, which never waits.
func BenchmarkPushPop(b *testing.B) {
	eachPipe(b, func(b *testing.B, p pipe) {
		b.ReportAllocs()
		for b.Loop() {
			p.push(1)
			p.pop()
		}
	})
}

// BenchmarkFloor times what no queue can beat on one core: two transactions that
// each read and write one Var, the first for a push and the second for a pop.
func BenchmarkFloor(b *testing.B) {
	var pushed, popped stm.Var[int]
	increment := func(v *stm.Var[int]) func(stm.Tx) error {
		return func(tx stm.Tx) error {
			v.Set(tx, v.Get(tx)+1)
			return nil
		}
	}
	push, pop := increment(&pushed), increment(&popped)
	for b.Loop() {
		check(b, stm.Atomically(push))
		check(b, stm.Atomically(pop))
	}
}
