package theorems

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/internal/check/stress"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func oversubscribe(t *testing.T) {
	t.Helper()
	was := runtime.GOMAXPROCS(4 * runtime.NumCPU())
	t.Cleanup(func() { runtime.GOMAXPROCS(was) })
}

// Theorem 1 with real concurrency, on each clock, and with every kind of call.
// Those calls have no limit on attempts, so the wild policies relent.
func TestTheorem1UnderStress(t *testing.T) {
	oversubscribe(t)
	for _, c := range stress.Configs() {
		if len(c.Policies) != len(builtIn) {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			c.Calls = max(c.Calls/8, 10)
			var wildCounts stm.Counts
			for i := range uint64(*scale) {
				seed := *firstSeed + i
				wilds := newWilds(seed, 4)
				c.Policies = slices.Concat(builtIn, slices.Repeat(wilds, 3))
				rig, err := stress.New(c, seed)
				if err == nil {
					_, err = rig.Turn(3)
				}
				if err != nil {
					t.Fatal(err)
				}
				for _, p := range wilds {
					counts := rig.Stats().ByPolicy[p.Name()]
					wildCounts.Commits += counts.Commits
					wildCounts.Aborts.Policy += counts.Aborts.Policy
				}
			}
			assert.Positive(t, wildCounts.Commits)
			assert.Positive(t, wildCounts.Aborts.Policy)
		})
	}
}

// Wild policies that never relent may give up. All the others still commit, and
// afterwards a transaction that locks everything has nothing to wait for.
func TestTheorem1OthersGetThrough(t *testing.T) {
	oversubscribe(t)
	for i := range uint64(4 * *scale) {
		seed := *firstSeed + i
		source := []clock.Clock{clock.NewLocal(), clock.NewShared(nil)}[seed%2]
		b := &brawl{
			rt: stm.New(stm.WithClock(source)), vars: make([]stm.Var[history.Value], 4),
			recorder: history.NewRecorder(make([]history.Value, 4)),
		}
		wilds := newWilds(seed, 0)
		var wg sync.WaitGroup
		for id := range brawlers {
			rng := rand.New(rand.NewPCG(seed, uint64(id)))
			if id%2 == 0 {
				wg.Go(func() { b.work(t, id, rng, wilds, stm.WithMaxAttempts(3)) })
			} else {
				wg.Go(func() { b.work(t, id, rng, builtIn) })
			}
		}
		wg.Wait()

		before := b.rt.Stats()
		assert.NoError(t, b.rewriteAll(), "seed %d", seed)
		assert.Equal(t, before.Waits, b.rt.Stats().Waits, "seed %d", seed)
		for _, p := range wilds {
			assert.Positive(t, before.ByPolicy[p.Name()].Aborts.Policy, "seed %d, %s", seed, p.Name())
		}
		if err := history.Check(b.recorder.History()); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

const brawlers, callsEach = 8, 150

type brawl struct {
	rt       *stm.Runtime
	vars     []stm.Var[history.Value]
	recorder *history.Recorder
}

// work makes random calls. Only one with a limit on attempts may fail.
func (b *brawl) work(t *testing.T, id int, rng *rand.Rand, choices []policies.Policy, limit ...stm.Option) {
	log, fresh := b.recorder.Client(), history.Value(id)
	for range callsEach {
		p, program := oneOf(rng, choices), rng.Uint64()
		log.Call(p.Name())
		err := b.rt.Atomically(func(tx stm.Tx) error {
			log.Attempt()
			steps := newRand(program)
			for range 1 + steps.IntN(4) {
				key := history.Key(steps.IntN(len(b.vars)))
				if steps.IntN(4) > 0 {
					log.Read(key, b.vars[key].Get(tx))
				}
				if steps.IntN(2) == 0 {
					fresh += brawlers
					b.vars[key].Set(tx, fresh)
					log.Write(key, fresh)
				}
				if rng.IntN(3) == 0 {
					runtime.Gosched()
				}
			}
			return nil
		}, append(slices.Clip(limit), stm.WithPolicy(p))...)
		if err == nil {
			log.Return(history.Committed)
			continue
		}
		log.Return(history.Aborted)
		assert.True(t, len(limit) > 0 && errors.Is(err, stm.ErrConflict), "%s: %v", p.Name(), err)
	}
}

func (b *brawl) rewriteAll() error {
	log := b.recorder.Client()
	log.Call("last")
	defer log.Return(history.Committed)
	return b.rt.Atomically(func(tx stm.Tx) error {
		log.Attempt()
		for i := range b.vars {
			log.Read(history.Key(i), b.vars[i].Get(tx))
			b.vars[i].Set(tx, 0)
		}
		return nil
	}, stm.WithPolicy(policies.Pessimistic()), stm.WithMaxAttempts(1))
}
