package stm_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func TestHooksRunOnceInOrderAfterTheCommit(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar(0)
		var ran []int
		waiter := start(func() {
			must(rt, func(tx stm.Tx) {
				tx.OnCommit(func() { ran = append(ran, v.Load()) })
				tx.OnCommit(func() { ran = append(ran, -1) })
				tx.Check(v.Update(tx, increment) > 1)
			})
		})
		v.Store(1)
		<-waiter
		require.Equal(t, []int{2, -1}, ran)
	})
}

func TestAHookMayStartATransactionOnTheSameVariables(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar(0)
		var order []string
		must(rt, func(tx stm.Tx) {
			v.Update(tx, increment)
			tx.OnCommit(func() {
				must(rt, func(tx stm.Tx) {
					v.Update(tx, increment)
					tx.OnCommit(func() { order = append(order, "inner") })
				})
			})
			tx.OnCommit(func() { order = append(order, "outer") })
		})
		require.Equal(t, 2, v.Load())
		require.Equal(t, []string{"inner", "outer"}, order)
	})
}

func TestAHookThatPanicsUndoesNothingAndSkipsNoOther(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		v, laterRan := stm.NewVar(0), 0
		require.PanicsWithValue(t, "hook", func() {
			must(rt, func(tx stm.Tx) {
				v.Update(tx, increment)
				tx.OnCommit(func() { panic("hook") })
				tx.OnCommit(func() { laterRan++ })
			})
		})
		requireFree(t, rt, v)
		require.Equal(t, [2]int{1, 1}, [2]int{v.Load(), laterRan})
	})
}

func TestAViewRunsItsHooks(t *testing.T) {
	ran := false
	mustView(stm.New(), func(tx stm.Tx) { tx.OnCommit(func() { ran = true }) })
	require.True(t, ran)
}
