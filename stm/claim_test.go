package stm_test

// However a call ends, it leaves no claim and no turn behind.

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// An exit is a way for a block to end without committing.
type exit struct {
	leave func(tx stm.Tx, cancel func()) error
	want  error
}

var errGoexit = errors.New("the goroutine exited")

func eachExit(t *testing.T, test func(t *testing.T, rt *stm.Runtime, e exit)) {
	for name, e := range map[string]exit{
		"error":  {func(stm.Tx, func()) error { return errBlock }, errBlock},
		"panic":  {func(stm.Tx, func()) error { panic(errBlock) }, errBlock},
		"Goexit": {func(stm.Tx, func()) error { runtime.Goexit(); return nil }, errGoexit},
		"cancel": {func(_ stm.Tx, cancel func()) error { cancel(); return nil }, context.Canceled},
		"Retry":  {func(tx stm.Tx, _ func()) error { tx.Retry(); return nil }, context.Canceled},
	} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, stm.New(), e) }) })
	}
}

// A caller is a task that makes one call, which can be cancelled.
type caller struct {
	task
	cancel func()
	err    error
}

func startCall(rt *stm.Runtime, block func(tx stm.Tx, cancel func()) error, opts ...stm.Option) *caller {
	ctx, cancel := context.WithCancel(context.Background())
	c := &caller{cancel: cancel, err: errGoexit}
	c.task = start(func() {
		defer func() {
			if p := recover(); p != nil {
				c.err = fmt.Errorf("panic: %w", p.(error))
			}
		}()
		c.err = rt.AtomicallyContext(ctx, func(tx stm.Tx) error { return block(tx, cancel) }, opts...)
	})
	return c
}

// stop cancels the call, if it is still running, and returns its result.
func (c *caller) stop() error {
	c.cancel()
	<-c.task
	synctest.Wait()
	return c.err
}

func TestLeavingABlockReleasesItsClaims(t *testing.T) {
	eachExit(t, func(t *testing.T, rt *stm.Runtime, e exit) {
		read, written, gate := stm.NewVar(0), stm.NewVar(0), make(chan struct{})
		attempts := 0
		earlier := escalating(func(tx stm.Tx, _ bool) { written.Set(tx, read.Get(tx)+1) })
		c := startCall(rt, func(tx stm.Tx, cancel func()) error {
			if attempts++; attempts <= fastAttempts {
				earlier(tx)
				return nil
			}
			<-gate // it has not used what it claimed
			return e.leave(tx, cancel)
		})
		writers := []task{start(func() { read.Store(5) }), start(func() { written.Store(5) })}
		require.False(t, writers[0].finished() || writers[1].finished())
		close(gate)
		require.True(t, writers[0].finished() && writers[1].finished())
		requireFree(t, rt, read, written)
		require.ErrorIs(t, c.stop(), e.want)
	})
}

// A commit that slept for a lock, and then found its read stale, keeps its claims.
func TestLeavingARerunOnTheFastPathReleasesItsClaims(t *testing.T) {
	eachExit(t, func(t *testing.T, rt *stm.Runtime, e exit) {
		v, attempts := stm.NewVar(0), 0
		leave := stay(rt, func(tx stm.Tx) { v.Set(tx, 5) }, pessimistic)
		c := startCall(rt, func(tx stm.Tx, cancel func()) error {
			v.Update(tx, increment)
			if attempts++; attempts == 1 {
				return nil
			}
			return e.leave(tx, cancel)
		})
		leave()
		require.Equal(t, [2]int{2, 5}, [2]int{attempts, v.Load()})
		requireFree(t, rt, v)
		require.ErrorIs(t, c.stop(), e.want)
	})
}

func TestRunningOutOfAttemptsReleasesClaims(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, x, y := stm.New(), stm.NewVar(0), stm.NewVar(0)
		leave := stay(rt, func(tx stm.Tx) { x.Set(tx, 5) }, pessimistic)
		c := startCall(rt, func(tx stm.Tx, _ func()) error { transfer(tx, x, y); return nil }, stm.WithMaxAttempts(1))
		next := start(func() { must(rt, func(tx stm.Tx) { transfer(tx, x, y) }) })
		leave()
		require.True(t, next.finished())
		require.ErrorIs(t, c.stop(), stm.ErrConflict)
		require.Equal(t, [2]int{4, 1}, [2]int{x.Load(), y.Load()})
		requireFree(t, rt, x, y)
	})
}

func TestCancellingAClaimLeavesNothing(t *testing.T) {
	for when, block := range map[string]func(vars []stm.Var[int]) func(stm.Tx){
		"at commit": func(vars []stm.Var[int]) func(stm.Tx) { return func(tx stm.Tx) { updateAll(tx, vars) } },
		"before a rerun": func(vars []stm.Var[int]) func(stm.Tx) {
			return escalating(func(tx stm.Tx, _ bool) { sum(tx, vars) })
		},
	} {
		for stage, name := range []string{"holding nothing", "holding some", "after losing patience"} {
			t.Run(when+"/"+name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					rt, vars := stm.New(), make([]stm.Var[int], 3)
					leaveFirst := stay(rt, func(tx stm.Tx) { vars[1].Set(tx, 0) }, pessimistic)
					leaveSecond := stay(rt, func(tx stm.Tx) { vars[2].Set(tx, 0) }, pessimistic)
					body := block(vars)
					c := startCall(rt, func(tx stm.Tx, _ func()) error { body(tx); return nil })
					if stage > 0 {
						leaveFirst()
					}
					if stage > 1 {
						time.Sleep(time.Second)
					}
					behind := start(func() { set(rt, &vars[2], 0, pessimistic) })
					require.False(t, c.finished())
					require.ErrorIs(t, c.stop(), context.Canceled)
					requireFree(t, rt, &vars[0])
					leaveFirst()
					leaveSecond()
					require.True(t, behind.finished())
					require.Zero(t, total(rt, vars))
					requireFree(t, rt, &vars[0], &vars[1], &vars[2])
				})
			})
		}
	}
}

// inTurn starts a TO update of v that loses twice, so that its third attempt has
// a turn at v. That one ends with then.
func inTurn(rt *stm.Runtime, v *stm.Var[int], then func(tx stm.Tx, cancel func()) error, opts ...stm.Option) *caller {
	attempts := 0
	return startCall(rt, func(tx stm.Tx, cancel func()) error {
		v.Update(tx, increment)
		if attempts++; attempts > 2 {
			return then(tx, cancel)
		}
		elsewhere(func() { v.Load() })
		return nil
	}, append(opts, ordering)...)
}

func commitAtOnce(stm.Tx, func()) error { return nil }

func requireNoLine(t *testing.T, rt *stm.Runtime, v *stm.Var[int]) {
	t.Helper()
	before := rt.Stats().Waits
	c := inTurn(rt, v, commitAtOnce)
	require.True(t, c.finished())
	require.NoError(t, c.stop())
	require.Equal(t, before, rt.Stats().Waits)
	requireFree(t, rt, v)
}

func TestLeavingABlockEndsItsTurn(t *testing.T) {
	eachExit(t, func(t *testing.T, rt *stm.Runtime, e exit) {
		for _, followed := range []bool{false, true} {
			v, gate := stm.NewVar(0), make(chan struct{})
			c := inTurn(rt, v, func(tx stm.Tx, cancel func()) error { <-gate; return e.leave(tx, cancel) })
			if followed {
				next := inTurn(rt, v, commitAtOnce)
				require.False(t, next.finished())
				gate <- struct{}{}
				require.True(t, next.finished())
				require.NoError(t, next.stop())
			}
			close(gate)
			synctest.Wait()
			requireNoLine(t, rt, v)
			require.ErrorIs(t, c.stop(), e.want)
		}
	})
}

func TestRunningOutOfAttemptsEndsATurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, v := stm.New(), stm.NewVar(0)
		c := inTurn(rt, v, func(stm.Tx, func()) error { elsewhere(func() { v.Load() }); return nil }, stm.WithMaxAttempts(3))
		require.ErrorIs(t, c.stop(), stm.ErrConflict)
		requireNoLine(t, rt, v)
	})
}

func TestCancellingAWaitForATurnLeavesTheLineWhole(t *testing.T) {
	for quitter := range 3 {
		synctest.Test(t, func(t *testing.T) {
			rt, v, gate := stm.New(), stm.NewVar(0), make(chan struct{})
			line := []*caller{inTurn(rt, v, func(stm.Tx, func()) error { <-gate; return nil })}
			for range 3 {
				line = append(line, inTurn(rt, v, commitAtOnce))
			}
			require.ErrorIs(t, line[1+quitter].stop(), context.Canceled)
			close(gate)
			for _, c := range line {
				<-c.task
			}
			require.Equal(t, 3, v.Load())
			requireNoLine(t, rt, v)
		})
	}
}

// fickle is TO, but for its third attempt, which takes the fast path.
type fickle struct{ policies.Policy }

func (fickle) Optimistic(conflicts, _ int) bool { return conflicts == 2 }

func TestATurnEndsWithAnAttemptOnTheFastPath(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, v, w := stm.New(), stm.NewVar(0), stm.NewVar(0)
		hold := func(v *stm.Var[int]) (leave func()) {
			gate := make(chan struct{})
			inTurn(rt, v, func(stm.Tx, func()) error { <-gate; return nil })
			return func() { close(gate); synctest.Wait() }
		}
		leaveV, leaveW, attempts := hold(v), hold(w), 0
		c := startCall(rt, func(tx stm.Tx, _ func()) error {
			switch attempts++; attempts {
			case 1, 2: // it then sleeps for a turn at v
				v.Set(tx, 1)
				elsewhere(func() { v.Load() })
			case 3: // and then for one at w
				w.Update(tx, increment)
				elsewhere(func() { w.Store(1) })
			}
			return nil
		}, stm.WithPolicy(fickle{policies.TO()}))
		leaveV()
		leaveW()
		require.NoError(t, c.stop())
		requireNoLine(t, rt, v)
	})
}

func TestARerunClaimsWhatWasWrittenInATry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, x, y, z := stm.New(), stm.NewVar(0), stm.NewVar(0), stm.NewVar(0)
		cross, rerun, attempts := make(chan struct{}), make(chan struct{}), 0
		defer close(rerun)
		start(func() { must(rt, func(tx stm.Tx) { x.Set(tx, 1); <-cross; y.Set(tx, 1) }, pessimistic) })
		startCall(rt, func(tx stm.Tx, _ func()) error {
			if attempts++; attempts > 1 {
				<-rerun
			}
			return tx.Try(func(tx stm.Tx) error { z.Set(tx, 2); y.Set(tx, 2); x.Set(tx, 2); return nil })
		}, pessimistic)
		close(cross)
		synctest.Wait()
		require.Equal(t, 2, attempts)
		require.False(t, start(func() { z.Store(3) }).finished())
	})
}
