package collections

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

// A caller runs ops on a collection as one call, and returns their results.
type caller func(w world, run func(stm.Tx, op) []int, ops []op, rng *rand.Rand) [][]int

func TestConcurrentHistories(t *testing.T) {
	for _, s := range specs(40) {
		test := func(call caller) func(*testing.T, world) {
			return func(t *testing.T, w world) {
				for seed := range *seeds {
					require.NoError(t, checkHistory(w, s, seed, call), "seed %d", seed)
				}
			}
		}
		t.Run(s.name, func(t *testing.T) {
			eachPolicy(t, test(underDefaultPolicy))
			t.Run("mixed", func(t *testing.T) { test(underAnyPolicy)(t, newWorld(t)) })
		})
	}
}

// The control: the same clients must be caught if their calls are not atomic.
// That takes a certain overlap, which nearly every history has.
func TestHistoriesExposeTornCalls(t *testing.T) {
	torn := func(w world, run func(stm.Tx, op) []int, ops []op, rng *rand.Rand) (results [][]int) {
		for one := range slices.Chunk(ops, 1) {
			results = append(results, underAnyPolicy(w, run, one, rng)...)
		}
		return results
	}
	for _, s := range specs(40) {
		t.Run(s.name, func(t *testing.T) {
			var err error
			for seed := uint64(0); seed < 200 && err == nil; seed++ {
				err = checkHistory(newWorld(t), s, seed, torn)
			}
			requireNotLinearizable(t, err)
		})
	}
}

func requireNotLinearizable(t *testing.T, err error) {
	t.Helper()
	var violation *history.ViolationError
	require.ErrorAs(t, err, &violation)
	require.Equal(t, history.NotLinearizable, violation.Anomaly)
}

func anyPolicy(rng *rand.Rand) stm.Option {
	all := catalog.Policies()
	return stm.WithPolicy(all[rng.IntN(len(all))])
}

func underDefaultPolicy(w world, run func(stm.Tx, op) []int, ops []op, _ *rand.Rand) [][]int {
	return w.transact(run, ops)
}

func underAnyPolicy(w world, run func(stm.Tx, op) []int, ops []op, rng *rand.Rand) [][]int {
	return w.transact(run, ops, anyPolicy(rng))
}

// transact runs ops as one transaction, which is a View if they only read.
func (w world) transact(run func(stm.Tx, op) []int, ops []op, opts ...stm.Option) (results [][]int) {
	block := func(tx stm.Tx) {
		results = runAll(tx, run, ops[:1])
		runtime.Gosched() // so that blocks overlap even on one core
		results = append(results, runAll(tx, run, ops[1:])...)
	}
	if slices.ContainsFunc(ops, op.writes) {
		w.do(block, opts...)
	} else {
		w.view(block)
	}
	return results
}

func (o op) writes() bool {
	return slices.Contains([]string{
		"set", "delete", "deleteRun", "reset", "push", "tryPush", "pop", "tryPop", "contents", "add", "subtract",
	}, o.name)
}

// checkHistory has clients make random calls on a new collection, and returns an
// error unless some order of the calls agrees with both real time and s.
func checkHistory(w world, s spec, seed uint64, call caller) error {
	const rounds, clients, calls = 16, 3, 3
	var (
		log history.Log[[]op, [][]int]
		wg  sync.WaitGroup
	)
	run, whole := s.make(), []op{{name: s.whole}}
	for round := range rounds {
		for client := range clients {
			wg.Go(func() {
				rng := rand.New(rand.NewPCG(seed, uint64(round*clients+client)))
				for range calls {
					ops := s.draw(rng, round < rounds*3/4, 1+rng.IntN(4))
					log.Do(client, ops, func() [][]int { return call(w, run, ops, rng) })
				}
			})
		}
		wg.Wait()
		// Reading everything settles the order so far. Without that, the search
		// is exponential in the length of a queue.
		log.Do(0, whole, func() [][]int { return w.transact(run, whole) })
	}
	return history.Model[[]int, []op, [][]int]{Step: s.check, Equal: slices.Equal[[]int]}.Check(log.Events())
}
