package stm_test

import (
	"errors"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

var errBlock = errors.New("the block's own error")

// eachPolicy runs test once per policy, on a fresh runtime that defaults to it.
func eachPolicy(t *testing.T, test func(t *testing.T, rt *stm.Runtime)) {
	for _, p := range catalog.Policies() {
		t.Run(p.Name(), func(t *testing.T) { test(t, stm.New(stm.WithDefaultPolicy(p))) })
	}
}

// eachPolicyInBubble is eachPolicy where synctest.Wait tells who is blocked.
func eachPolicyInBubble(t *testing.T, test func(t *testing.T, rt *stm.Runtime)) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		synctest.Test(t, func(t *testing.T) { test(t, rt) })
	})
}

// eachPair runs test in a bubble for every ordered pair of policies.
func eachPair(t *testing.T, test func(t *testing.T, rt *stm.Runtime, first, second stm.Option)) {
	for _, p := range catalog.Policies() {
		for _, q := range catalog.Policies() {
			t.Run(p.Name()+"+"+q.Name(), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { test(t, stm.New(), stm.WithPolicy(p), stm.WithPolicy(q)) })
			})
		}
	}
}

var (
	pessimistic = stm.WithPolicy(policies.Pessimistic())
	adaptive    = stm.WithPolicy(policies.Adaptive())
)

// must runs a block that has no reason to fail. Any goroutine may call it.
func must(rt *stm.Runtime, block func(stm.Tx), opts ...stm.Option) {
	if err := rt.Atomically(func(tx stm.Tx) error { block(tx); return nil }, opts...); err != nil {
		panic(err)
	}
}

func mustView(rt *stm.Runtime, block func(stm.Tx)) {
	if err := rt.View(func(tx stm.Tx) error { block(tx); return nil }); err != nil {
		panic(err)
	}
}

func set[T any](rt *stm.Runtime, v *stm.Var[T], value T, opts ...stm.Option) {
	must(rt, func(tx stm.Tx) { v.Set(tx, value) }, opts...)
}

func increment(n int) int { return n + 1 }

// A task is a goroutine in a bubble.
type task chan struct{}

// start runs f until it ends or blocks.
func start(f func()) task {
	done := make(task)
	go func() {
		defer close(done)
		f()
	}()
	synctest.Wait()
	return done
}

func (done task) finished() bool {
	synctest.Wait()
	select {
	case <-done:
		return true
	default:
		return false
	}
}

// requireFree checks that nothing holds a lock on the variables. In a bubble,
// waiting for a leftover lock fails the test as a deadlock.
func requireFree(t *testing.T, rt *stm.Runtime, vars ...*stm.Var[int]) {
	t.Helper()
	before := rt.Stats().Waits
	require.NoError(t, rt.Atomically(func(tx stm.Tx) error {
		for _, v := range vars {
			v.Set(tx, v.Get(tx))
		}
		return nil
	}, pessimistic, stm.WithMaxAttempts(1)))
	require.Equal(t, before, rt.Stats().Waits)
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}
