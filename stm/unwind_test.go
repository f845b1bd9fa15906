package stm_test

// What an attempt that unwinds must not leave behind for others.

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// deadlock has two transactions lock two variables in opposite orders, and
// reports whether both ended. The younger one defers onWound in its block.
func deadlock(rt *stm.Runtime, onWound func()) bool {
	var x, y stm.Var[int]
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	cross := func(first, second *stm.Var[int], gate chan struct{}, deferred func()) task {
		return start(func() {
			_ = rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
				defer deferred()
				first.Set(tx, 1)
				<-gate
				second.Set(tx, 1)
				return nil
			}, pessimistic)
		})
	}
	olderGate, youngerGate := make(chan struct{}), make(chan struct{})
	older, younger := cross(&x, &y, olderGate, func() {}), cross(&y, &x, youngerGate, onWound)
	close(olderGate)
	synctest.Wait()
	close(youngerGate)
	return older.finished() && younger.finished()
}

func TestGoexitFromAWoundedAttemptLeavesNoWound(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that the next call reuses its state
	synctest.Test(t, func(t *testing.T) {
		rt := stm.New()
		require.True(t, deadlock(rt, runtime.Goexit))
		require.True(t, deadlock(rt, func() {}))
	})
}

func TestTheCallersDeferredStoreIsNotNested(t *testing.T) {
	for name, c := range map[string]struct {
		exit      func()
		recovered any
	}{"panic": {func() { panic(errBlock) }, errBlock}, "Goexit": {runtime.Goexit, nil}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rt, x, release := stm.New(), stm.NewVar(0), make(chan struct{})
				go must(rt, func(tx stm.Tx) { x.Set(tx, 1); <-release }, pessimistic)
				synctest.Wait()
				caller := start(func() {
					defer func() { assert.Equal(t, c.recovered, recover()) }()
					defer x.Store(2)
					must(rt, func(stm.Tx) { c.exit() }, pessimistic)
				})
				close(release)
				<-caller
				assert.Equal(t, 2, x.Load())
			})
		})
	}
}

func TestANestedRetryOnAnotherRuntimeIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var x, y stm.Var[int]
		assert.Panics(t, func() {
			must(stm.New(), func(tx stm.Tx) {
				x.Set(tx, 1)
				must(stm.New(), func(tx stm.Tx) { tx.Check(y.Get(tx) > 0) })
			}, pessimistic)
		})
	})
}
