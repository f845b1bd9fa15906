package stm_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func watch(ctx context.Context, rt *stm.Runtime, vars ...*stm.Var[int]) <-chan struct{} {
	changed, err := rt.Watch(ctx, func(tx stm.Tx) error {
		for _, v := range vars {
			v.Get(tx)
		}
		return nil
	})
	if err != nil {
		panic(err)
	}
	return changed
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func TestAWatchFiresByTheTimeThatAWriteReturns(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		var x, y, other stm.Var[int]
		onX, onBoth := watch(t.Context(), rt, &x), watch(t.Context(), rt, &x, &y, &x, &y)
		set(rt, &other, 1)
		require.Error(t, rt.Atomically(func(tx stm.Tx) error { x.Set(tx, 1); return errBlock }))
		require.False(t, isClosed(onBoth))
		y.Store(0)
		require.True(t, isClosed(onBoth))
		require.False(t, isClosed(onX))
		must(rt, func(tx stm.Tx) { x.Set(tx, 1); y.Set(tx, 1) })
		require.True(t, isClosed(onX))
	})
}

func TestAWatchSeesAWriteMadeDuringItsBlock(t *testing.T) {
	for _, readFirst := range []bool{true, false} {
		rt, v := stm.New(), stm.NewVar(0)
		changed, err := rt.Watch(t.Context(), func(tx stm.Tx) error {
			if readFirst {
				v.Get(tx)
			}
			set(rt, v, 1)
			require.Zero(t, v.Get(tx))
			return nil
		})
		require.NoError(t, err)
		require.True(t, isClosed(changed))
	}
}

func TestAWatchMayWaitOrFail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, v := stm.New(), stm.NewVar(0)
		changed, err := rt.Watch(t.Context(), func(stm.Tx) error { return errBlock })
		require.Equal(t, errBlock, err)
		require.Nil(t, changed)

		watcher := start(func() {
			changed, err = rt.Watch(t.Context(), func(tx stm.Tx) error { tx.Check(v.Get(tx) > 0); return nil })
		})
		require.False(t, watcher.finished())
		v.Store(1)
		require.True(t, watcher.finished())
		require.NoError(t, err)
		require.False(t, isClosed(changed))
		v.Store(2)
		require.True(t, isClosed(changed))
	})
}

func TestAWatchWhoseContextEndsStaysOpen(t *testing.T) {
	rt, v := stm.New(), stm.NewVar(0)
	ctx, cancel := context.WithCancel(t.Context())
	changed := watch(ctx, rt, v)
	cancel()
	v.Store(1)
	require.False(t, isClosed(changed))
	_, err := rt.Watch(ctx, func(stm.Tx) error { return nil })
	require.ErrorIs(t, err, context.Canceled)
}

func TestWatchesCostNoGoroutineAndLeaveNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, never, often := stm.New(), stm.NewVar(0), stm.NewVar(0)
		wide := []*stm.Var[int]{often}
		for range 1000 {
			wide = append(wide, stm.NewVar(0))
		}
		before, goroutines := liveHeap(), runtime.NumGoroutine()
		ctx, cancel := context.WithCancel(t.Context())
		for range 200 {
			watch(ctx, rt, never)
		}
		require.Less(t, runtime.NumGoroutine(), goroutines+10)
		cancel()
		for i := range 5000 {
			if watch(t.Context(), rt, never, often); i%100 == 0 {
				watch(t.Context(), rt, wide...)
			}
			often.Store(i)
			ctx, cancel := context.WithCancel(t.Context())
			watch(ctx, rt, never)
			cancel()
			synctest.Wait()
		}
		require.Less(t, liveHeap()-before, int64(4*heapSlack))
		runtime.KeepAlive(wide)
		runtime.KeepAlive(never)
	})
}

// A haltingContext calls halt in the next call of Err.
type haltingContext struct {
	context.Context
	halt atomic.Pointer[func()]
}

func (c *haltingContext) Err() error {
	if halt := c.halt.Swap(nil); halt != nil {
		(*halt)()
	}
	return c.Context.Err()
}

// A second writer gets to the watch before the first, and loses its processor there.
func TestAWatchFiresByTheTimeThatTheFirstOfTwoWritesReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, x, y, resume := stm.New(), stm.NewVar(0), stm.NewVar(0), make(chan struct{})
		defer close(resume)
		earlier, later := &haltingContext{Context: t.Context()}, &haltingContext{Context: t.Context()}
		watch(earlier, rt, x)
		changed := watch(later, rt, x, y)
		earlier.halt.Store(new(func() { start(func() { y.Store(1) }) }))
		later.halt.Store(new(func() { <-resume }))
		x.Store(1)
		require.True(t, isClosed(changed))
	})
}
