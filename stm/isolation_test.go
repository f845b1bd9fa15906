package stm_test

// Promises 1, 2, 3 and 8: what a transaction sees.

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/stm"
)

func TestACallThatReturnedIsSeenByEveryLaterOne(t *testing.T) {
	clocks := map[string]func() clock.Clock{
		"shared":  func() clock.Clock { return clock.NewShared(nil) },
		"local":   func() clock.Clock { return clock.NewLocal() },
		"coarse":  func() clock.Clock { return clock.NewCoarse(clock.NewLocal(), time.Millisecond) },
		"skewed":  func() clock.Clock { return clock.NewSkewed(clock.NewLocal(), 50*time.Microsecond, 1) },
		"stopped": func() clock.Clock { return clock.NewManual(1) },
	}
	for name, newClock := range clocks {
		t.Run(name, func(t *testing.T) {
			rt, v, n := stm.New(stm.WithClock(newClock())), stm.NewVar(0), 0
			for _, writer := range catalog.Policies() {
				for _, reader := range catalog.Policies() {
					n++
					set(rt, v, n, stm.WithPolicy(writer), stm.WithMaxAttempts(1))
					must(rt, func(tx stm.Tx) {
						require.Equal(t, n, v.Get(tx), "%s after %s", reader.Name(), writer.Name())
					}, stm.WithPolicy(reader), stm.WithMaxAttempts(1))
					n++
					set(rt, v, n, stm.WithPolicy(reader), stm.WithMaxAttempts(1))
					mustView(rt, func(tx stm.Tx) { require.Equal(t, n, v.Get(tx)) })
					require.Equal(t, n, v.Load())
				}
			}
		})
	}
}

func TestNoUpdateIsLost(t *testing.T) {
	eachPair(t, func(t *testing.T, rt *stm.Runtime, first, second stm.Option) {
		v := stm.NewVar(0)
		var other task
		must(rt, func(tx stm.Tx) {
			n := v.Get(tx)
			if other == nil {
				other = start(func() { must(rt, func(tx stm.Tx) { v.Update(tx, increment) }, second) })
			}
			v.Set(tx, n+1)
		}, first)
		<-other
		require.Equal(t, 2, v.Load())
	})
}

func TestNoAttemptSeesATornState(t *testing.T) {
	eachPair(t, func(t *testing.T, rt *stm.Runtime, reader, writer stm.Option) {
		x, y := stm.NewVar(0), stm.NewVar(0)
		var other task
		must(rt, func(tx stm.Tx) {
			first := x.Get(tx)
			if other == nil {
				other = start(func() { must(rt, func(tx stm.Tx) { x.Set(tx, 1); y.Set(tx, 1) }, writer) })
			}
			require.Equal(t, first, y.Get(tx))
		}, reader)
		<-other
	})
}

// The reader sees the deposit but not the withdrawal, so it comes between them.
// The withdrawal therefore may not be ordered before the deposit, though it
// began first and never saw it.
func TestEveryKindOfReaderIsProtectedFromAWriteInThePast(t *testing.T) {
	readers := map[string]func(rt *stm.Runtime, v *stm.Var[int]){
		"Load":      func(_ *stm.Runtime, v *stm.Var[int]) { v.Load() },
		"View":      func(rt *stm.Runtime, v *stm.Var[int]) { mustView(rt, func(tx stm.Tx) { v.Get(tx) }) },
		"read-only": func(rt *stm.Runtime, v *stm.Var[int]) { must(rt, func(tx stm.Tx) { v.Get(tx) }, adaptive) },
		"error": func(rt *stm.Runtime, v *stm.Var[int]) {
			_ = rt.Atomically(func(tx stm.Tx) error { v.Get(tx); return errBlock })
		},
		"panic": func(rt *stm.Runtime, v *stm.Var[int]) {
			defer func() { _ = recover() }()
			must(rt, func(tx stm.Tx) { panic(v.Get(tx)) })
		},
	}
	for name, read := range readers {
		t.Run(name, func(t *testing.T) {
			eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
				deposit, withdrawal := stm.NewVar(0), stm.NewVar(0)
				var other task
				readerCameFirst, saw := false, 0
				must(rt, func(tx stm.Tx) {
					saw = deposit.Get(tx)
					if other == nil {
						other = start(func() { set(rt, deposit, 1, adaptive); read(rt, withdrawal) })
						readerCameFirst = other.finished()
					}
					withdrawal.Set(tx, 1)
				})
				<-other
				require.False(t, readerCameFirst && saw == 0)
			})
		})
	}
}

func TestAViewRunsOnceAtItsSnapshotAndHoldsUpNobody(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		x, y, runs := stm.NewVar(0), stm.NewVar("old"), 0
		set(rt, x, 1)
		set(rt, y, "old")
		mustView(rt, func(tx stm.Tx) {
			runs++
			require.Equal(t, 1, x.Get(tx))
			for range 100 {
				require.True(t, start(func() {
					must(rt, func(tx stm.Tx) { x.Update(tx, increment); y.Set(tx, "new") })
					mustView(rt, func(tx stm.Tx) { assert.Equal(t, "new", y.Get(tx)) })
				}).finished())
			}
			require.Equal(t, 1, x.Get(tx))
			require.Equal(t, "old", y.Get(tx))
		})
		require.Equal(t, 1, runs)
	})
}

func TestAViewDoesNotSeeALaterStoreToAVarThatNoBlockHasUsed(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar("before")
		mustView(rt, func(outer stm.Tx) {
			v.Store("between")
			mustView(rt, func(inner stm.Tx) {
				v.Store("after")
				require.Equal(t, "between", v.Get(inner))
			})
			require.Equal(t, "before", v.Get(outer))
		})
		require.Equal(t, "after", v.Load())
	})
}

func TestReadersDoNotWaitForARunningWriter(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v, first := stm.NewVar(0), true
		must(rt, func(tx stm.Tx) {
			v.Set(tx, 1)
			if first {
				first = false
				require.True(t, start(func() {
					assert.Zero(t, v.Load())
					mustView(rt, func(tx stm.Tx) { assert.Zero(t, v.Get(tx)) })
				}).finished())
			}
		})
		require.Equal(t, 1, v.Load())
	})
}

func TestMixedPoliciesKeepAnInvariantUnderLoad(t *testing.T) {
	const rounds = 300
	rt, accounts := stm.New(), make([]stm.Var[int], 5)
	var torn, viewRuns atomic.Int64
	audit := func(tx stm.Tx) {
		sum := 0
		for i := range accounts {
			sum += accounts[i].Get(tx)
			runtime.Gosched()
		}
		if sum != 0 {
			torn.Add(1)
		}
	}
	var wg sync.WaitGroup
	for w, p := range catalog.Policies() {
		wg.Go(func() {
			for i := range rounds {
				must(rt, func(tx stm.Tx) {
					accounts[(w+i)%5].Update(tx, increment)
					runtime.Gosched()
					accounts[(w*i)%5].Update(tx, func(n int) int { return n - 1 })
				}, stm.WithPolicy(p))
				must(rt, audit, stm.WithPolicy(p))
				mustView(rt, func(tx stm.Tx) { viewRuns.Add(1); audit(tx) })
			}
		})
	}
	wg.Wait()
	require.Zero(t, torn.Load())
	require.EqualValues(t, rounds*len(catalog.Policies()), viewRuns.Load())
}

// The race detector is the judge of this one.
func TestACommitHappensBeforeAReadOfIt(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		readers := []func(*stm.Var[bool]) bool{
			(*stm.Var[bool]).Load,
			func(v *stm.Var[bool]) (ok bool) { mustView(rt, func(tx stm.Tx) { ok = v.Get(tx) }); return ok },
			func(v *stm.Var[bool]) bool { must(rt, func(tx stm.Tx) { tx.Check(v.Get(tx)) }); return true },
		}
		for _, read := range readers {
			plain, ready := 0, stm.NewVar(false)
			go func() {
				plain = 1
				set(rt, ready, true)
			}()
			for !read(ready) {
				runtime.Gosched()
			}
			require.Equal(t, 1, plain)
		}
	})
}
