package collections

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// eachPolicyInBubble is eachPolicy where a test can tell that a goroutine is blocked.
func eachPolicyInBubble(t *testing.T, test func(*testing.T, world)) {
	for _, p := range testedPolicies() {
		t.Run(p.Name(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, world{stm.New(stm.WithDefaultPolicy(p)), t}) })
		})
	}
}

// waits checks that f is blocked until the last of the transactions in then.
func (w world) waits(f func(), then ...func(stm.Tx)) {
	w.t.Helper()
	var done atomic.Bool
	go func() {
		f()
		done.Store(true)
	}()
	for i, block := range then {
		synctest.Wait()
		require.False(w.t, done.Load(), "returned before step %d", i)
		w.do(block)
	}
	synctest.Wait()
	require.True(w.t, done.Load(), "still blocked")
}

func TestWaitForKey(t *testing.T) {
	eachPolicyInBubble(t, func(_ *testing.T, w world) {
		for _, m := range []dictionary[int, int]{hashedMap[int](crowded), NewSortedMap[int, int]()} {
			until := func(present bool) func() {
				return func() {
					w.do(func(tx stm.Tx) {
						_, ok := m.Get(tx, 51)
						tx.Check(ok == present)
					})
				}
			}
			grow := func(tx stm.Tx) {
				for i := range 300 {
					m.Set(tx, 2*i, 0)
				}
			}
			shrink := func(tx stm.Tx) {
				for i := range 300 {
					m.Delete(tx, 2*i)
				}
			}
			add := func(tx stm.Tx) { m.Set(tx, 51, 0) }
			w.waits(until(true), grow, shrink, grow, m.Clear, grow, add)
			w.waits(until(false), shrink, grow, func(tx stm.Tx) { m.Delete(tx, 51) })
			w.waits(until(true), add)
			w.waits(until(false), m.Clear)
		}
	})
}

func TestWaitForRangeAndCount(t *testing.T) {
	eachPolicyInBubble(t, func(_ *testing.T, w world) {
		m, c := NewSortedMap[int, int](), NewCounter()
		fill(w, m, 100, 10)
		set := func(key int) func(stm.Tx) { return func(tx stm.Tx) { m.Set(tx, key, 0) } }
		w.waits(func() {
			w.do(func(tx stm.Tx) { tx.Check(len(keysOf(m.Range(tx, 501, 509))) > 0) })
		}, set(509), set(500), set(508))
		w.waits(func() {
			w.do(func(tx stm.Tx) { tx.Check(c.Get(tx) == 3) })
		}, times(3, func(tx stm.Tx) { c.Add(tx, 1) })...)
	})
}

func TestQueueBlocksAsAChannelDoes(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, w world) {
		const capacity = 70
		q := NewBoundedQueue[int](capacity)
		push := func(tx stm.Tx) { q.Push(tx, 7) }
		var got []int
		pop := func(tx stm.Tx) { got = maybe(q.Pop(tx)) }

		for range segmentLen + 1 {
			w.waits(func() { w.do(pop) }, push)
			assert.Equal(t, []int{7}, got)
		}
		for range capacity {
			w.do(push)
		}
		for range segmentLen + 1 {
			w.waits(func() { w.do(push) }, pop)
		}
		w.waits(func() {
			assert.PanicsWithValue(t, "collections: push to a closed Queue", func() { w.do(push) })
		}, q.Close)
		for range capacity {
			w.do(pop)
			assert.Equal(t, []int{7}, got)
		}
		w.do(pop)
		assert.Empty(t, got)

		q, got = NewQueue[int](), []int{0}
		w.waits(func() { w.do(pop) }, q.Close)
		assert.Empty(t, got)
	})
}

// A Drain that takes locks is slower than a producer, so it would never end if it
// went on to values pushed since it began. Here it is held up half way.
func TestDrainDoesNotChaseProducers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			wg      sync.WaitGroup
			drained []int
		)
		w, q, release := newWorld(t), NewQueue[int](), make(chan struct{})
		locking := stm.WithPolicy(policies.Pessimistic())
		start := func(block func(stm.Tx), opts ...stm.Option) {
			wg.Go(func() { w.do(block, opts...) })
			synctest.Wait()
		}
		w.do(func(tx stm.Tx) { q.Push(tx, 1); q.Push(tx, 2) })
		start(func(tx stm.Tx) { q.first.slots[1].Set(tx, new(2)); <-release }, locking)
		start(func(tx stm.Tx) { drained = q.Drain(tx) }, locking)
		start(func(tx stm.Tx) { q.Push(tx, 3) })
		close(release)
		wg.Wait()
		assert.Equal(t, []int{1, 2}, drained)
		w.do(func(tx stm.Tx) { assert.Equal(t, []int{3}, q.Drain(tx)) })
	})
}

func TestQueueDeliversEachValueOnceAndInOrder(t *testing.T) {
	const producers, consumers, each = 3, 3, 200
	eachPolicy(t, func(t *testing.T, w world) {
		for _, q := range []*Queue[int]{NewQueue[int](), NewBoundedQueue[int](1), NewBoundedQueue[int](40)} {
			var (
				pushing, popping sync.WaitGroup
				deliveries       [producers * each]atomic.Int32
			)
			for p := range producers {
				pushing.Go(func() {
					for i := range each {
						w.do(func(tx stm.Tx) { q.Push(tx, p*each+i) })
					}
				})
			}
			for range consumers {
				popping.Go(func() {
					var next [producers]int
					for {
						var got []int
						if w.do(func(tx stm.Tx) { got = maybe(q.Pop(tx)) }); got == nil {
							return
						}
						value := got[0]
						deliveries[value].Add(1)
						assert.GreaterOrEqual(t, value, next[value/each])
						next[value/each] = value + 1
					}
				})
			}
			pushing.Wait()
			w.do(q.Close)
			popping.Wait()
			for value := range deliveries {
				require.EqualValues(t, 1, deliveries[value].Load(), value)
			}
		}
	})
}
