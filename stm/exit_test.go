package stm_test

// Promise 5: every way out of a block.

import (
	"context"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// leavesNothing runs a block that reads, writes, adds a hook and then calls
// exit. call starts it, and checks how it ends.
func leavesNothing(t *testing.T, exit func() error, call func(*testing.T, *stm.Runtime, func(stm.Tx) error)) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		read, written := stm.NewVar(1), stm.NewVar(2)
		call(t, rt, func(tx stm.Tx) error {
			written.Set(tx, read.Get(tx))
			tx.OnCommit(func() { t.Error("the hook ran") })
			return exit()
		})
		require.Equal(t, 2, written.Load())
		requireFree(t, rt, read, written)
	})
}

func TestAnErrorLeavesNothing(t *testing.T) {
	leavesNothing(t, func() error { return errBlock }, func(t *testing.T, rt *stm.Runtime, block func(stm.Tx) error) {
		require.Same(t, errBlock, rt.Atomically(block))
	})
}

func explode() error { panic(errBlock) }

func TestAPanicKeepsItsValueAndStack(t *testing.T) {
	leavesNothing(t, explode, func(t *testing.T, rt *stm.Runtime, block func(stm.Tx) error) {
		defer func() {
			require.Same(t, errBlock, recover())
			require.Contains(t, string(debug.Stack()), "stm_test.explode")
		}()
		_ = rt.Atomically(block)
	})
}

func TestPanicNilIsAPanic(t *testing.T) {
	for setting, want := range map[string]any{"panicnil=0": new(runtime.PanicNilError), "panicnil=1": nil} {
		t.Run(setting, func(t *testing.T) {
			t.Setenv("GODEBUG", setting)
			var nothing any
			leavesNothing(t, func() error { panic(nothing) }, func(t *testing.T, rt *stm.Runtime, block func(stm.Tx) error) {
				defer func() { require.Equal(t, want, recover()) }()
				_ = rt.Atomically(block)
				t.Error("Atomically returned")
			})
		})
	}
}

func TestGoexitLeavesNothing(t *testing.T) {
	exit := func() error { runtime.Goexit(); return nil }
	leavesNothing(t, exit, func(t *testing.T, rt *stm.Runtime, block func(stm.Tx) error) {
		<-start(func() {
			_ = rt.Atomically(block)
			t.Error("Atomically returned")
		})
	})
}

func TestCancellingInTheBlockLeavesNothing(t *testing.T) {
	var cancel context.CancelFunc
	leavesNothing(t, func() error { cancel(); return nil }, func(t *testing.T, rt *stm.Runtime, block func(stm.Tx) error) {
		var ctx context.Context
		ctx, cancel = context.WithCancel(t.Context())
		require.Equal(t, context.Canceled, rt.AtomicallyContext(ctx, block))
	})
}

func TestAnEndedContextDoesNotRunTheBlock(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	block := func(stm.Tx) error { return errBlock }
	require.Equal(t, context.Canceled, stm.AtomicallyContext(ctx, block))
	require.Equal(t, context.Canceled, stm.ViewContext(ctx, block))
}

func TestCancellingEndsAWaitForALock(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v, other, release := stm.NewVar(0), stm.NewVar(0), make(chan struct{})
		holder := start(func() { must(rt, func(tx stm.Tx) { v.Set(tx, 1); <-release }, pessimistic) })
		ctx, cancel := context.WithCancel(t.Context())
		waiter := start(func() {
			assert.Equal(t, context.Canceled, rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
				other.Set(tx, 1)
				v.Update(tx, increment)
				return nil
			}))
		})
		require.False(t, waiter.finished())
		cancel()
		require.True(t, waiter.finished())
		requireFree(t, rt, other)
		close(release)
		<-holder
		require.Equal(t, [2]int{1, 0}, [2]int{v.Load(), other.Load()})
		requireFree(t, rt, v)
	})
}

func TestRecoveringAConflictDoesNotSaveTheAttempt(t *testing.T) {
	endings := map[string]func(stm.Tx, *stm.Var[int]) error{
		"returns nil":      func(stm.Tx, *stm.Var[int]) error { return nil },
		"returns an error": func(stm.Tx, *stm.Var[int]) error { return errBlock },
		"panics":           func(stm.Tx, *stm.Var[int]) error { panic("torn") },
		"goes on":          func(tx stm.Tx, v *stm.Var[int]) error { v.Set(tx, -1); return nil },
	}
	for name, ending := range endings {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rt, x, y, sum, attempts := stm.New(), stm.NewVar(0), stm.NewVar(0), stm.NewVar(0), 0
				require.NoError(t, rt.Atomically(func(tx stm.Tx) (err error) {
					defer func() {
						if recover() != nil {
							err = ending(tx, sum)
						}
					}()
					sum.Set(tx, 100)
					first := x.Get(tx)
					if attempts++; attempts == 1 {
						start(func() { must(rt, func(tx stm.Tx) { x.Set(tx, 1); y.Set(tx, 1) }) })
					}
					sum.Set(tx, first+y.Get(tx))
					return nil
				}))
				require.Equal(t, 2, attempts)
				require.Equal(t, 2, sum.Load())
			})
		})
	}
}

// A faulty policy panics when it is asked one of the questions.
type faulty struct {
	policies.Policy
	question string
}

func (f faulty) ask(question string) {
	if question == f.question {
		panic(question)
	}
}

func (f faulty) Begin(a policies.Attempt) policies.Plan { f.ask("Begin"); return f.Policy.Begin(a) }
func (f faulty) CommitGC(a policies.Attempt) bool       { f.ask("CommitGC"); return f.Policy.CommitGC(a) }

func (f faulty) ReadLocks(a policies.Attempt) policies.Read {
	f.ask("ReadLocks")
	return f.Policy.ReadLocks(a)
}

func (f faulty) WriteLocks(a policies.Attempt) policies.Write {
	f.ask("WriteLocks")
	return f.Policy.WriteLocks(a)
}

func (f faulty) CommitLocks(a policies.Attempt, try int) policies.Write {
	f.ask("CommitLocks")
	return f.Policy.CommitLocks(a, try)
}

func (f faulty) CommitTS(a policies.Attempt) clock.Timestamp {
	f.ask("CommitTS")
	return f.Policy.CommitTS(a)
}

func TestAPolicyThatPanicsLeavesNothing(t *testing.T) {
	for _, question := range []string{"Begin", "CommitGC", "ReadLocks", "WriteLocks", "CommitLocks", "CommitTS"} {
		t.Run(question, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rt, v := stm.New(), stm.NewVar(0)
				require.PanicsWithValue(t, question, func() {
					must(rt, func(tx stm.Tx) { v.Update(tx, increment) }, stm.WithPolicy(faulty{policies.Pessimistic(), question}))
				})
				require.Zero(t, v.Load())
				requireFree(t, rt, v)
			})
		})
	}
}
