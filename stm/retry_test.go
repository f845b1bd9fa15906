package stm_test

// Promise 6: waiting.

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func TestRetrySleepsUntilSomethingItReadChanges(t *testing.T) {
	eachPair(t, func(t *testing.T, rt *stm.Runtime, waiting, writing stm.Option) {
		v, scratch, unread, runs := stm.NewVar(0), stm.NewVar(0), stm.NewVar(0), 0
		waiter := start(func() {
			must(rt, func(tx stm.Tx) {
				runs++
				scratch.Set(tx, runs)
				tx.Check(v.Get(tx) == 2)
			}, waiting, stm.WithMaxAttempts(1))
		})
		set(rt, unread, 1, writing)
		requireFree(t, rt, scratch)
		require.False(t, waiter.finished())
		require.Equal(t, [2]int{1, 0}, [2]int{runs, scratch.Load()})

		set(rt, v, 1, writing)
		require.False(t, waiter.finished())
		set(rt, v, 2, writing)
		require.True(t, waiter.finished())
		require.Equal(t, 3, scratch.Load())
	})
}

func TestRetryDoesNotMissAChangeMadeDuringTheAttempt(t *testing.T) {
	eachPair(t, func(t *testing.T, rt *stm.Runtime, waiting, writing stm.Option) {
		v := stm.NewVar(false)
		var writer task
		must(rt, func(tx stm.Tx) {
			if writer == nil {
				v.Get(tx)
				writer = start(func() { set(rt, v, true, writing) })
			}
			tx.Check(v.Get(tx))
		}, waiting)
		require.True(t, writer.finished())
	})
}

func TestRetryInAView(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v, runs := stm.NewVar(0), 0
		waiter := start(func() {
			mustView(rt, func(tx stm.Tx) {
				if runs++; runs == 1 {
					v.Store(1) // so this run reads a version that is already old
				}
				tx.Check(v.Get(tx) == 2)
			})
		})
		require.False(t, waiter.finished())
		require.Equal(t, 2, runs)
		v.Store(2)
		require.True(t, waiter.finished())
	})
}

func TestOneCommitWakesEveryWaiter(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		open, other := stm.NewVar(false), stm.NewVar(false)
		var waiters []task
		for range 20 {
			waiters = append(waiters, start(func() {
				must(rt, func(tx stm.Tx) { tx.Check(other.Get(tx) || open.Get(tx) || other.Get(tx)) })
			}))
		}
		open.Store(true)
		for _, w := range waiters {
			require.True(t, w.finished())
		}
	})
}

func TestPingPongLosesNoWakeUp(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		const turns = 1000
		turn := stm.NewVar(0)
		var wg sync.WaitGroup
		for player := range 2 {
			wg.Go(func() {
				for i := player; i < turns; i += 2 {
					must(rt, func(tx stm.Tx) { tx.Check(turn.Get(tx) == i); turn.Set(tx, i+1) })
				}
			})
		}
		wg.Wait()
		require.Equal(t, turns, turn.Load())
	})
}

func TestAContextEndsARetry(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar(0)
		for _, block := range []func(stm.Tx) error{
			func(tx stm.Tx) error { tx.Check(v.Get(tx) > 0); return nil },
			func(tx stm.Tx) error { tx.Retry(); return nil },
		} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			require.Equal(t, context.DeadlineExceeded, rt.AtomicallyContext(ctx, block))
			cancel()
		}
		requireFree(t, rt, v)
	})
}

func TestRecoveringARetryDoesNotCancelIt(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		ready := stm.NewVar(false)
		swallow := func(tx stm.Tx) error {
			defer func() { _ = recover() }()
			tx.Check(ready.Get(tx))
			return nil
		}
		require.Same(t, errBlock, rt.Atomically(func(tx stm.Tx) error {
			return tx.OrElse(swallow, func(stm.Tx) error { return errBlock })
		}))
		waiter := start(func() { assert.NoError(t, rt.Atomically(swallow)) })
		require.False(t, waiter.finished())
		ready.Store(true)
		require.True(t, waiter.finished())
	})
}

func TestOrElseWakesForAnyBranch(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		for winner := range 3 {
			ready, chosen, hooks := make([]stm.Var[bool], 3), stm.NewVar(""), ""
			branch := func(i int) func(stm.Tx) error {
				return func(tx stm.Tx) error {
					name := "abc"[i : i+1]
					chosen.Set(tx, chosen.Get(tx)+name)
					tx.OnCommit(func() { hooks += name })
					tx.Check(ready[i].Get(tx))
					return nil
				}
			}
			waiter := start(func() {
				assert.NoError(t, rt.Atomically(func(tx stm.Tx) error {
					return tx.OrElse(func(tx stm.Tx) error { return tx.OrElse(branch(0), branch(1)) }, branch(2))
				}))
			})
			require.False(t, waiter.finished())
			ready[winner].Store(true)
			require.True(t, waiter.finished())
			require.Equal(t, "abc"[winner:winner+1], chosen.Load())
			require.Equal(t, chosen.Load(), hooks)
		}
	})
}

func TestAnAbandonedBranchKeepsItsReads(t *testing.T) {
	eachPair(t, func(t *testing.T, rt *stm.Runtime, first, second stm.Option) {
		// Each sets its own flag only if the other's is clear.
		flags := make([]stm.Var[bool], 2)
		var other task
		claim := func(tx stm.Tx, mine int, meanwhile func()) {
			_ = tx.OrElse(
				func(tx stm.Tx) error { tx.Check(flags[1-mine].Get(tx)); return nil },
				func(tx stm.Tx) error { meanwhile(); flags[mine].Set(tx, true); return nil },
			)
		}
		must(rt, func(tx stm.Tx) {
			claim(tx, 0, func() {
				if other == nil {
					other = start(func() { must(rt, func(tx stm.Tx) { claim(tx, 1, func() {}) }, second) })
				}
			})
		}, first)
		<-other
		require.NotEqual(t, flags[0].Load(), flags[1].Load())
	})
}

func TestATimeoutIsABranch(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		ready, began := stm.NewVar(false), time.Now()
		await := func(timer *stm.Timer) error {
			return rt.Atomically(func(tx stm.Tx) error {
				return tx.OrElse(
					func(tx stm.Tx) error { tx.Check(ready.Get(tx)); return nil },
					func(tx stm.Tx) error { timer.Wait(tx); return errBlock },
				)
			})
		}
		late := stm.NewTimer(time.Minute)
		require.Same(t, errBlock, await(late))
		require.Same(t, errBlock, await(late), "it stays fired")
		require.Same(t, errBlock, await(stm.NewTimer(0)))
		require.Equal(t, time.Minute, time.Since(began))
		require.False(t, late.Stop())

		stopped := stm.NewTimer(time.Minute)
		require.True(t, stopped.Stop())
		require.False(t, stopped.Stop())
		time.AfterFunc(time.Hour, func() { ready.Store(true) })
		require.NoError(t, await(stopped))
	})
}
