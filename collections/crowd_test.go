package collections_test

// Crowds that wait for a Queue.

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/stm"
)

// A counter is a queue of capacity 1, in a bubble, at which calls wait for a
// value or for room.
type counter struct {
	*collections.Queue[int]
	t          *testing.T
	rt         *stm.Runtime
	wait, free func(stm.Tx)
	crowd      sync.WaitGroup
}

func eachCounter(t *testing.T, test func(*testing.T, *counter)) {
	for _, p := range catalog.Policies() {
		for _, side := range []string{"Pop", "Push"} {
			t.Run(p.Name()+"/"+side, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					c := &counter{Queue: collections.NewBoundedQueue[int](1), t: t, rt: stm.New(stm.WithDefaultPolicy(p))}
					c.wait, c.free = func(tx stm.Tx) { c.Pop(tx) }, func(tx stm.Tx) { c.Push(tx, 0) }
					if side == "Push" {
						c.do(c.free)
						c.wait, c.free = c.free, c.wait
					}
					test(t, c)
					c.crowd.Wait()
				})
			})
		}
	}
}

func (c *counter) do(block func(stm.Tx)) {
	assert.NoError(c.t, c.rt.Atomically(func(tx stm.Tx) error { block(tx); return nil }))
}

// join runs f until it waits.
func (c *counter) join(f func()) {
	c.crowd.Go(f)
	synctest.Wait()
}

func TestACrowdIsServedOneAtATimeAndInOrder(t *testing.T) {
	eachCounter(t, func(t *testing.T, c *counter) {
		const waiters = 300
		var runs, served atomic.Int64
		for i := range waiters {
			c.join(func() {
				c.do(func(tx stm.Tx) { runs.Add(1); c.wait(tx) })
				assert.EqualValues(t, i+1, served.Add(1))
			})
		}
		for i := range waiters {
			runs.Store(0)
			c.do(c.free)
			synctest.Wait()
			require.EqualValues(t, i+1, served.Load())
			require.LessOrEqual(t, runs.Load(), int64(4))
		}
	})
}

func TestTheTurnPassesOnHoweverTheWokenCallEnds(t *testing.T) {
	for name, end := range map[string]func(stm.Tx, context.CancelFunc) error{
		"error":  func(stm.Tx, context.CancelFunc) error { return errors.New("no") },
		"panic":  func(stm.Tx, context.CancelFunc) error { panic("no") },
		"Goexit": func(stm.Tx, context.CancelFunc) error { runtime.Goexit(); return nil },
		"cancel": func(_ stm.Tx, cancel context.CancelFunc) error { cancel(); return nil },
		"Retry":  func(tx stm.Tx, _ context.CancelFunc) error { tx.Retry(); return nil },
	} {
		t.Run(name, func(t *testing.T) {
			eachCounter(t, func(t *testing.T, c *counter) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				c.join(func() {
					defer func() { _ = recover() }()
					_ = c.rt.AtomicallyContext(ctx, func(tx stm.Tx) error { c.wait(tx); return end(tx, cancel) })
				})
				var served atomic.Bool
				c.join(func() { c.do(c.wait); served.Store(true) })
				c.do(c.free)
				synctest.Wait()
				require.True(t, served.Load())
			})
		})
	}
}

func TestAWokenCallThatStallsHoldsUpTheNextOnlyBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &counter{Queue: collections.NewQueue[int](), t: t, rt: stm.New()}
		resume, start := make(chan struct{}), time.Now()
		c.join(func() { c.do(func(tx stm.Tx) { c.Pop(tx); <-resume }) })
		c.join(func() { c.do(func(tx stm.Tx) { c.Pop(tx) }); close(resume) })
		c.do(func(tx stm.Tx) { c.Push(tx, 1); c.Push(tx, 2) })
		c.crowd.Wait()
		require.Equal(t, 10*time.Millisecond, time.Since(start))
	})
}

func TestACallThatNeedsTwoValuesHidesNoneFromOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &counter{Queue: collections.NewQueue[int](), t: t, rt: stm.New()}
		push := func(tx stm.Tx) { c.Push(tx, 0) }
		var served atomic.Int64
		for _, block := range []func(stm.Tx){
			func(tx stm.Tx) { c.Pop(tx); c.Pop(tx) },
			func(tx stm.Tx) { c.Pop(tx) },
			func(tx stm.Tx) { tx.Check(c.Len(tx) >= 2); c.Pop(tx) },
		} {
			c.join(func() { c.do(block); served.Add(1) })
		}
		c.do(push)
		synctest.Wait()
		require.EqualValues(t, 1, served.Load())
		for range 4 {
			c.do(push)
		}
		c.crowd.Wait()
	})
}

func TestWorkersOnOnePermitTakeTurns(t *testing.T) {
	eachCounter(t, func(t *testing.T, c *counter) {
		const workers, total = 8, 320
		turns, last, turn := make([]int, workers), make([]int, workers), 0
		for i := range workers {
			c.join(func() {
				for more := true; more; c.do(c.free) {
					if c.do(c.wait); turn == total {
						more = false
						continue
					}
					assert.LessOrEqual(t, turn-last[i], 4*workers)
					turn, turns[i], last[i] = turn+1, turns[i]+1, turn
					time.Sleep(200 * time.Microsecond)
				}
			})
		}
		c.do(c.free)
		c.crowd.Wait()
		require.LessOrEqual(t, slices.Max(turns), 2*slices.Min(turns))
	})
}

// Each consumer selects over two queues, some give up again and again, and some
// yield in their blocks. A lost wake-up leaves the bubble deadlocked.
func TestThousandsOfConsumersLoseNoWakeUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const consumers, producers = 2000, 20
		c := &counter{t: t, rt: stm.New()}
		queues := [2]*collections.Queue[int]{collections.NewBoundedQueue[int](2), collections.NewBoundedQueue[int](70)}
		var sum atomic.Int64
		for i := range consumers {
			pop := func(q *collections.Queue[int]) func(stm.Tx) error {
				return func(tx stm.Tx) error {
					value, _ := q.Pop(tx)
					if tx.OnCommit(func() { sum.Add(int64(value)) }); i%5 == 0 {
						runtime.Gosched()
					}
					return nil
				}
			}
			block := func(tx stm.Tx) error { return tx.OrElse(pop(queues[i%2]), pop(queues[1-i%2])) }
			c.crowd.Go(func() {
				for tries := i % 4; tries > 0; tries-- {
					ctx, cancel := context.WithTimeout(t.Context(), time.Duration(i%7)*100*time.Microsecond)
					err := c.rt.AtomicallyContext(ctx, block)
					if cancel(); err == nil {
						return
					}
				}
				assert.NoError(t, c.rt.Atomically(block))
			})
		}
		for p := range producers {
			c.crowd.Go(func() {
				for i := p; i < consumers; i += producers {
					c.do(func(tx stm.Tx) { queues[i%3%2].Push(tx, i) })
					time.Sleep(time.Duration(i%3) * 10 * time.Microsecond)
				}
			})
		}
		c.crowd.Wait()
		require.EqualValues(t, consumers*(consumers-1)/2, sum.Load())
	})
}

func TestASlowConsumerDoesNotLoseItsWorkForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &counter{Queue: collections.NewQueue[int](), t: t, rt: stm.New()}
		ctx, stop := context.WithCancel(t.Context())
		c.join(func() {
			for ctx.Err() == nil {
				c.do(func(tx stm.Tx) { c.Push(tx, 0) })
				time.Sleep(100 * time.Microsecond)
				c.do(func(tx stm.Tx) { c.TryPop(tx) })
				time.Sleep(time.Millisecond)
			}
		})
		for range 10 {
			works := 0
			c.do(func(tx stm.Tx) {
				c.Pop(tx)
				works++
				require.LessOrEqual(t, works, 5)
				time.Sleep(500 * time.Microsecond)
			})
		}
		stop()
		c.crowd.Wait()
	})
}
