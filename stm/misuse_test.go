package stm_test

// Promise 9: misuse is named, and leaves every variable usable.

import (
	"context"
	"fmt"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func panicOf(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return ""
}

func eachUseOf(tx stm.Tx, v *stm.Var[int]) map[string]func() {
	nothing := func(stm.Tx) error { return nil }
	return map[string]func(){
		"Get":       func() { v.Get(tx) },
		"Set":       func() { v.Set(tx, -1) },
		"Set boxed": func() { stm.NewVar("").Set(tx, "x") },
		"Retry":     tx.Retry,
		"Check":     func() { tx.Check(true) },
		"OrElse":    func() { _ = tx.OrElse(nothing) },
		"Try":       func() { _ = tx.Try(nothing) },
		"OnCommit":  func() { tx.OnCommit(func() {}) },
	}
}

func TestATxUsedAfterItsBlock(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		const want = "stm: Tx used after its block ended"
		v := stm.NewVar(0)
		var leaked stm.Tx
		must(rt, func(tx stm.Tx) {
			leaked = tx
			tx.OnCommit(func() { require.Equal(t, want, panicOf(func() { v.Get(tx) })) })
		})
		for name, use := range eachUseOf(leaked, v) {
			require.Equal(t, want, panicOf(use), name)
			require.Equal(t, want, panicOf(func() { must(rt, func(stm.Tx) { use() }) }), "%s in a later block", name)
		}
		require.Zero(t, v.Load())
		requireFree(t, rt, v)
	})
}

func TestTheZeroTx(t *testing.T) {
	for name, use := range eachUseOf(stm.Tx{}, stm.NewVar(0)) {
		require.Contains(t, panicOf(use), "stm: zero Tx", name)
	}
}

func TestMisuseInABlock(t *testing.T) {
	foreign := stm.NewVar(0)
	set(stm.New(), foreign, 7)
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar(0)
		require.Contains(t, panicOf(func() { mustView(rt, func(tx stm.Tx) { v.Update(tx, increment) }) }), "Set in a View")
		for want, misuses := range map[string][]func(stm.Tx){
			"another Runtime": {func(tx stm.Tx) { foreign.Get(tx) }, func(tx stm.Tx) { foreign.Set(tx, 1) }},
			"nothing could wake": {
				stm.Tx.Retry,
				func(tx stm.Tx) { tx.Check(v.Get(tx) == 0) }, // its own write
				func(tx stm.Tx) { _ = tx.OrElse(func(tx stm.Tx) error { tx.Retry(); return nil }) },
			},
		} {
			for _, misuse := range misuses {
				require.Contains(t, panicOf(func() { must(rt, func(tx stm.Tx) { v.Set(tx, 1); misuse(tx) }) }), want)
			}
		}
		require.Equal(t, [2]int{0, 7}, [2]int{v.Load(), foreign.Load()})
		requireFree(t, rt, v)
	})
}

// A block that updates a variable and also writes it by a nested call can
// commit only if its policy lets it go first. It must never hang.
func TestANestedWriteEndsOrIsNamed(t *testing.T) {
	eachPair(t, func(t *testing.T, rt *stm.Runtime, outer, inner stm.Option) {
		v := stm.NewVar(0)
		for _, nested := range []func(){
			func() { v.Store(5) },
			func() { must(rt, func(tx stm.Tx) { v.Update(tx, increment) }, inner) },
		} {
			message := panicOf(func() { must(rt, func(tx stm.Tx) { v.Update(tx, increment); nested() }, outer) })
			require.Regexp(t, "^<nil>$|^stm: a nested", message)
			requireFree(t, rt, v)
		}
	})
}

func TestANestedCallThatWouldWaitForItsCaller(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar(0)
		var deep func(depth int, f func())
		deep = func(depth int, f func()) {
			if depth == 0 {
				f()
				return
			}
			deep(depth-1, f)
		}
		for _, nested := range []func(){
			func() { v.Store(5) },
			func() { must(rt, func(tx stm.Tx) { v.Update(tx, increment) }) },
			func() { deep(200, func() { set(rt, v, 5, pessimistic) }) },
			func() { mustView(rt, func(tx stm.Tx) { tx.Check(v.Get(tx) > 0) }) },
		} {
			message := panicOf(func() { must(rt, func(tx stm.Tx) { v.Update(tx, increment); nested() }, pessimistic) })
			require.Contains(t, message, "stm: a nested")
			require.Zero(t, v.Load())
			requireFree(t, rt, v)
		}
	})
}

func TestANestedBlockThatRecoversFromItsRefusalLeavesNoWaiter(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that the View takes the nested call's state out of use
	synctest.Test(t, func(t *testing.T) {
		rt, x, y := stm.New(), stm.NewVar(0), stm.NewVar(0)
		must(rt, func(tx stm.Tx) {
			transfer(tx, x, y)
			must(rt, func(tx stm.Tx) {
				require.Contains(t, panicOf(func() { x.Set(tx, 5) }), "stm: a nested")
				require.Contains(t, panicOf(func() { y.Set(tx, 5) }), "stm: a nested")
			}, pessimistic)
		}, pessimistic)
		mustView(rt, func(stm.Tx) { requireFree(t, rt, x, y) })
	})
}

func TestANestedLoadEndsOrIsNamed(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar(0)
		message := panicOf(func() { must(rt, func(tx stm.Tx) { v.Set(tx, v.Load()+1) }) })
		if v.Load() != 1 {
			require.Contains(t, message, "keeps aborting its own caller")
		}
		requireFree(t, rt, v)
	})
}

func TestBadArguments(t *testing.T) {
	rt, block := stm.New(), func(stm.Tx) error { return nil }
	var noContext context.Context
	for want, misuse := range map[string]func(){
		"WithPolicy with a nil policy":         func() { stm.WithPolicy(nil) },
		"WithDefaultPolicy with a nil policy":  func() { stm.WithDefaultPolicy(nil) },
		"WithClock with a nil clock":           func() { stm.WithClock(nil) },
		"at least one attempt":                 func() { stm.WithMaxAttempts(0) },
		"transaction with a nil block":         func() { _ = rt.Atomically(nil) },
		"AtomicallyContext with a nil context": func() { _ = rt.AtomicallyContext(noContext, block) },
		"ViewContext with a nil context":       func() { _ = rt.ViewContext(noContext, block) },
		"OnCommit with a nil function":         func() { must(rt, func(tx stm.Tx) { tx.OnCommit(nil) }) },
		"Try with a nil block":                 func() { must(rt, func(tx stm.Tx) { _ = tx.Try(nil) }) },
		"OrElse with a nil alternative":        func() { must(rt, func(tx stm.Tx) { _ = tx.OrElse(nil) }) },
		"Runtime was not made by New":          func() { _ = new(stm.Runtime).Atomically(block) },
	} {
		require.Contains(t, panicOf(misuse), want)
	}
	require.NoError(t, stm.New(stm.RuntimeOption{}).Atomically(block, stm.Option{}))
}

func TestATxInAnotherGoroutineIsNamed(t *testing.T) {
	rt, x, y := stm.New(), stm.NewVar(0), stm.NewVar(0)
	var thrown any
	must(rt, func(tx stm.Tx) {
		if x.Get(tx) > 0 {
			return
		}
		must(rt, func(tx stm.Tx) { x.Set(tx, 1); y.Set(tx, 1) })
		done := make(chan any)
		go func() {
			defer func() { done <- recover() }()
			y.Get(tx)
		}()
		thrown = <-done
	})
	require.ErrorContains(t, thrown.(error), "a Tx was used in another goroutine")
}
