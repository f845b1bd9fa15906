package main

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryoneEatsAndNeighborsNeverTogether(t *testing.T) {
	const courses = 50
	for _, seats := range []int{2, 5, 16} {
		synctest.Test(t, func(t *testing.T) {
			eating := make([]atomic.Bool, seats)
			eaten := make([]int, seats)
			err := newTable(seats).dine(t.Context(), courses, func(seat, _ int) {
				eating[seat].Store(true)
				assert.False(t, eating[(seat+1)%seats].Load())
				assert.False(t, eating[(seat+seats-1)%seats].Load())
				time.Sleep(time.Minute)
				eaten[seat]++
				eating[seat].Store(false)
			})
			require.NoError(t, err)
			assert.Equal(t, slices.Repeat([]int{courses}, seats), eaten)
		})
	}
}

func TestWaitingHoldsNoFork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := newTable(5)
		table[1].right.held.Store(true)
		done := make(chan error, 1)
		go func() { done <- table[1].eat(t.Context(), func() {}) }()
		synctest.Wait()
		require.Empty(t, done)

		require.NoError(t, table[0].eat(t.Context(), func() {}), "needs the left fork of the one who waits")

		table[1].right.held.Store(false)
		require.NoError(t, <-done)
	})
}

func TestCancelingLeavesTheForksOnTheTable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
		defer cancel()
		table := newTable(5)
		err := table.dine(ctx, 100, func(_, _ int) { time.Sleep(time.Minute) })
		require.ErrorIs(t, err, context.DeadlineExceeded)
		for _, p := range table {
			assert.False(t, p.left.held.Load())
		}
	})
}
