package collections

import (
	"errors"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

var seeds = flag.Uint64("seeds", 1, "how many seeds each random test runs")

var errUndo = errors.New("undo")

func runAll(tx stm.Tx, run func(stm.Tx, op) []int, ops []op) (results [][]int) {
	for _, o := range ops {
		results = append(results, run(tx, o))
	}
	return results
}

// check reports whether ops can give results in state, and the state after them.
func (s spec) check(state []int, ops []op, results [][]int) (next []int, ok bool) {
	for i, o := range ops {
		var want []int
		if state, want = s.step(state, o); !slices.Equal(want, results[i]) {
			return nil, false
		}
	}
	return state, true
}

// abandon runs block in one of the ways that must leave no trace.
func abandon(w world, way int, block func(stm.Tx)) {
	fail := func(tx stm.Tx) error {
		block(tx)
		return errUndo
	}
	switch way % 4 {
	case 0:
		assert.ErrorIs(w.t, w.Atomically(fail), errUndo)
	case 1:
		w.do(func(tx stm.Tx) { assert.ErrorIs(w.t, tx.Try(fail), errUndo) })
	case 2:
		retry := func(tx stm.Tx) { block(tx); tx.Retry() }
		w.do(func(tx stm.Tx) { assert.NoError(w.t, tx.OrElse(infallible(retry), infallible(func(stm.Tx) {}))) })
	default:
		assert.PanicsWithValue(w.t, errUndo, func() { w.do(func(tx stm.Tx) { panic(fail(tx)) }) })
	}
}

func TestAgainstModel(t *testing.T) {
	for _, s := range specs(400) {
		t.Run(s.name, func(t *testing.T) {
			var stream uint64
			eachPolicy(t, func(t *testing.T, w world) {
				stream++
				for seed := range *seeds {
					compareWithModel(t, w, s, seed, stream)
				}
			})
		})
	}
}

func compareWithModel(t *testing.T, w world, s spec, seed, stream uint64) {
	const phase = 80
	rng, run := rand.New(rand.NewPCG(seed, stream)), s.make()
	var state []int
	for i := range 3 * phase {
		ops := s.draw(rng, i/phase%2 == 0, 1+rng.IntN(12))
		if i%phase == phase-1 {
			ops = append(ops, op{name: s.whole})
		}
		var results [][]int
		block := func(tx stm.Tx) { results = runAll(tx, run, ops) }
		commit := rng.IntN(5) > 0
		if commit {
			w.do(block)
		} else {
			abandon(w, rng.IntN(4), block)
		}
		next, ok := s.check(state, ops, results)
		require.True(t, ok, "seed %d, step %d: in %v, %v gave %v", seed, i, state, ops, results)
		if commit {
			state = next
		}
	}
}
