package recipes

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// numbers returns 0 to n-1, and a closed channel that holds them.
func numbers(n int) ([]int, chan int) {
	all, ch := make([]int, n), make(chan int, n)
	for i := range all {
		all[i] = i
		ch <- i
	}
	close(ch)
	return all, ch
}

func closeQueue(q *collections.Queue[int]) error {
	return stm.Atomically(func(tx stm.Tx) error {
		q.Close(tx)
		return nil
	})
}

func receiveAll(ch <-chan int) (values []int) {
	for value := range ch {
		values = append(values, value)
	}
	return values
}

func TestValuesCrossBothBridgesInOrder(t *testing.T) {
	want, in := numbers(100)
	q, out := collections.NewBoundedQueue[int](2), make(chan int)
	go func() {
		held, err := FromChannel(t.Context(), in, q)
		assert.Empty(t, held)
		assert.NoError(t, err)
		assert.NoError(t, closeQueue(q))
	}()
	go func() {
		defer close(out)
		held, err := ToChannel(t.Context(), q, out)
		assert.Empty(t, held)
		assert.NoError(t, err)
	}()
	assert.Equal(t, want, receiveAll(out))
}

func TestAClosedQueueHandsTheValueBack(t *testing.T) {
	_, in := numbers(2)
	q := collections.NewQueue[int]()
	require.NoError(t, closeQueue(q))
	held, err := FromChannel(t.Context(), in, q)
	assert.ErrorIs(t, err, ErrClosed)
	assert.Equal(t, []int{0}, held)
}

func TestCancellingACrowdOfBridgesLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		want, in := numbers(3 * crowd)
		q, out := collections.NewBoundedQueue[int](8), make(chan int)
		ctx, cancel := context.WithCancel(t.Context())
		held := make([][]int, crowd)
		var bridges sync.WaitGroup
		for i := range held {
			bridges.Go(func() {
				var err error
				if i%2 == 0 {
					held[i], err = FromChannel(ctx, in, q)
				} else {
					held[i], err = ToChannel(ctx, q, out)
				}
				assert.ErrorIs(t, err, context.Canceled)
			})
		}
		var delivered []int
		for range crowd {
			delivered = append(delivered, <-out)
		}
		cancel()
		bridges.Wait()
		got := slices.Concat(delivered, slices.Concat(held...), get(t, q.Drain), receiveAll(in))
		slices.Sort(got)
		assert.Equal(t, want, got)
	})
}
