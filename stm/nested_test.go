package stm_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// A nester runs a random tree of nested blocks, and the same on plain slices.
type nester struct {
	t     *testing.T
	rng   *rand.Rand
	vars  []stm.Var[[2]int] // boxed, so that reusing a box too eagerly shows
	model [][2]int
	hooks []int // that should run
	ran   []int
	next  int
}

func (n *nester) run(tx stm.Tx, depth int) {
	for range n.rng.IntN(12) {
		n.next++
		id, i := n.next, n.rng.IntN(len(n.vars))
		switch op := n.rng.IntN(10); {
		case op < 5:
			n.vars[i].Set(tx, [2]int{id, id})
			n.model[i] = [2]int{id, id}
		case op < 7:
			require.Equal(n.t, n.model[i], n.vars[i].Get(tx))
		case op < 8:
			tx.OnCommit(func() { n.ran = append(n.ran, id) })
			n.hooks = append(n.hooks, id)
		case depth < 4:
			n.nest(tx, depth+1)
		}
	}
}

func (n *nester) nest(tx stm.Tx, depth int) {
	model, hooks, undone := slices.Clone(n.model), slices.Clone(n.hooks), true
	then := func(end func(stm.Tx) error) func(stm.Tx) error {
		return func(tx stm.Tx) error { n.run(tx, depth); return end(tx) }
	}
	succeed := func(stm.Tx) error { return nil }
	fail := func(stm.Tx) error { return errBlock }
	retry := func(tx stm.Tx) error { tx.Retry(); return nil }
	switch n.rng.IntN(6) {
	case 0:
		require.NoError(n.t, tx.Try(then(succeed)))
		undone = false
	case 1:
		require.Same(n.t, errBlock, tx.OrElse(then(fail), succeed))
		undone = false
	case 2:
		require.Same(n.t, errBlock, tx.Try(then(fail)))
	case 3:
		require.PanicsWithValue(n.t, errBlock, func() { _ = tx.Try(then(func(stm.Tx) error { return explode() })) })
	case 4:
		require.NoError(n.t, tx.OrElse(then(retry), succeed))
	default:
		require.NoError(n.t, tx.OrElse(func(tx stm.Tx) error { return tx.Try(then(retry)) }, succeed))
	}
	if undone {
		n.model, n.hooks = model, hooks
	}
}

func TestNestedBlocksUndoExactlyTheirOwnWork(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		for seed := range uint64(60) {
			size := []int{3, 100}[seed%2] // without and with an index on the write log
			n := &nester{t: t, rng: rand.New(rand.NewPCG(seed, 0)), vars: make([]stm.Var[[2]int], size), model: make([][2]int, size)}
			must(rt, func(tx stm.Tx) {
				for range 5 {
					n.run(tx, 0)
				}
			}, stm.WithMaxAttempts(1))
			for i := range n.vars {
				require.Equal(t, n.model[i], n.vars[i].Load(), "seed %d", seed)
			}
			require.True(t, slices.Equal(n.hooks, n.ran), "seed %d", seed)
		}
	})
}

func TestOrElseWithNoAlternativesRetries(t *testing.T) {
	require.Same(t, errBlock, stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(func(tx stm.Tx) error { return tx.OrElse() }, func(stm.Tx) error { return errBlock })
	}))
}
