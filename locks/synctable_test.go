package locks_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
)

type syncTable = locks.SyncTable[string]

type result struct {
	got intervals.Set
	err error
}

// blocked starts a write of 1 to 9, and checks that it waits with nothing locked.
func blocked(ctx context.Context, t *testing.T, table *syncTable) <-chan result {
	t.Helper()
	done := make(chan result, 1)
	go func() {
		got, err := table.Acquire(ctx, "waiter", locks.Write, intervals.Range(1, 9))
		done <- result{got, err}
	}()
	synctest.Wait()
	require.Empty(t, done)
	require.True(t, table.Held("waiter", locks.Write).Empty())
	return done
}

func TestAcquireWaitsForUnfrozenLocks(t *testing.T) {
	for name, c := range map[string]struct {
		end  func(*syncTable)
		want intervals.Set
	}{
		"Release": {func(s *syncTable) { s.Release("holder") }, intervals.Range(1, 9)},
		"Unlock":  {func(s *syncTable) { s.Unlock("holder", locks.Read, span(1, 5)) }, intervals.Range(1, 9)},
		"Freeze":  {func(s *syncTable) { s.Freeze("holder", locks.Read, span(1, 5)) }, intervals.Range(6, 9)},
		"Purge":   {func(s *syncTable) { s.Purge(7) }, intervals.Range(7, 9)},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var table syncTable
				table.TryAcquire("holder", locks.Read, intervals.Range(0, 5))
				done := blocked(t.Context(), t, &table)
				c.end(&table)
				assert.Equal(t, result{got: c.want}, <-done)
				assert.Equal(t, c.want, table.Held("waiter", locks.Write))
			})
		})
	}
}

func TestAcquireWaitsForTheLastBlocker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var table syncTable
		table.TryAcquire("a", locks.Read, intervals.Point(2))
		table.TryAcquire("b", locks.Write, intervals.Point(3))
		done := blocked(t.Context(), t, &table)
		table.Release("a")
		synctest.Wait()
		require.Empty(t, done)
		table.Release("b")
		assert.Equal(t, result{got: intervals.Range(1, 9)}, <-done)
	})
}

func TestAcquireDoesNotWaitForWhatIsLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var table syncTable
		table.TryAcquire("a", locks.Read, intervals.Range(1, 5))
		table.TryAcquire("b", locks.Read, intervals.Range(1, 5))
		table.Freeze("a", locks.Read, span(1, 5))
		got, err := table.Acquire(t.Context(), "c", locks.Write, intervals.Range(1, 9))
		require.NoError(t, err)
		assert.Equal(t, intervals.Range(6, 9), got)
	})
}

func TestCancellationLeavesNothing(t *testing.T) {
	var table syncTable
	table.TryAcquire("holder", locks.Read, intervals.Point(5))
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		done := blocked(ctx, t, &table)
		cancel()
		assert.Equal(t, result{err: context.Canceled}, <-done)

		_, err := table.Acquire(ctx, "waiter", locks.Write, intervals.Point(100))
		assert.ErrorIs(t, err, context.Canceled, "even for a free lock")
	})
	// This would crash if it closed a channel left over from the bubble.
	table.Release("holder")
	assert.True(t, table.Held("waiter", locks.Write).Empty())
}

func TestWriteLocksExclude(t *testing.T) {
	const workers, rounds = 4, 500
	var table locks.SyncTable[int]
	var counts [4]int // each guarded by the lock on its index
	var wg sync.WaitGroup
	for o := range workers {
		wg.Go(func() {
			random := rand.New(rand.NewPCG(uint64(o), 0))
			for range rounds {
				i := clock.Timestamp(random.IntN(len(counts) - 1))
				_, err := table.Acquire(t.Context(), o, locks.Write, intervals.Range(i, i+1))
				assert.NoError(t, err)
				first, second := counts[i], counts[i+1]
				runtime.Gosched()
				counts[i], counts[i+1] = first+1, second+1
				table.Release(o)
			}
		})
	}
	wg.Wait()
	assert.Equal(t, 2*workers*rounds, counts[0]+counts[1]+counts[2]+counts[3])
}
