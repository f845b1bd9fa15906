package stm_test

// Sleepers that compete for what a commit makes.

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func TestWorkersOnOnePermitTakeTurns(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		const workers, total = 8, 320
		var taken stm.Var[bool]
		turns, last, turn := make([]int, workers), make([]int, workers), 0
		var wg sync.WaitGroup
		for i := range workers {
			wg.Go(func() {
				for more := true; more; set(rt, &taken, false) {
					must(rt, func(tx stm.Tx) { tx.Check(!taken.Get(tx)); taken.Set(tx, true) })
					if more = turn < total; more {
						assert.LessOrEqual(t, turn-last[i], 4*workers)
						turn, turns[i], last[i] = turn+1, turns[i]+1, turn
						time.Sleep(200 * time.Microsecond)
					}
				}
			})
		}
		wg.Wait()
		require.LessOrEqual(t, slices.Max(turns), 2*slices.Min(turns))
	})
}

// makeHeir starts a call that is woken in vain until it is an heir. It runs then
// once v is 2.
func makeHeir(ctx context.Context, rt *stm.Runtime, v *stm.Var[int], then func(stm.Tx) error) task {
	heir := start(func() {
		defer func() { _ = recover() }()
		_ = rt.AtomicallyContext(ctx, func(tx stm.Tx) error { tx.Check(v.Get(tx) == 2); return then(tx) })
	})
	time.Sleep(time.Millisecond)
	set(rt, v, 1)
	synctest.Wait()
	return heir
}

func TestAWriterWaitsForAnHeirsAttemptAndNoLonger(t *testing.T) {
	const work = 300 * time.Microsecond
	for name, c := range map[string]struct {
		then   func(stm.Tx) error
		writer stm.Option
		delay  time.Duration
	}{
		"commit":   {then: func(stm.Tx) error { return nil }, delay: work},
		"error":    {then: func(stm.Tx) error { return errBlock }, delay: work},
		"panic":    {then: func(stm.Tx) error { panic(errBlock) }, delay: work},
		"Retry":    {then: func(tx stm.Tx) error { tx.Retry(); return nil }, delay: work},
		"hook":     {then: func(tx stm.Tx) error { tx.OnCommit(func() { time.Sleep(time.Hour) }); return nil }, delay: work},
		"stall":    {then: func(stm.Tx) error { time.Sleep(time.Hour); return nil }, delay: time.Millisecond},
		"Critical": {then: func(stm.Tx) error { return nil }, writer: stm.WithPolicy(policies.Prio(policies.Critical))},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rt, v := stm.New(), stm.NewVar(0)
				ctx, cancel := context.WithCancel(t.Context())
				heir := makeHeir(ctx, rt, v, func(tx stm.Tx) error { time.Sleep(work); return c.then(tx) })
				other := start(func() { must(rt, func(tx stm.Tx) { tx.Check(v.Get(tx) == 2) }) })
				began := time.Now()
				set(rt, v, 2, c.writer)
				require.Equal(t, c.delay, time.Since(began))
				require.True(t, other.finished())
				cancel()
				<-heir
			})
		})
	}
}

func TestASleeperThatWantsSomethingElseSeldomDelaysAWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const writes, work, pause = 2000, 20 * time.Microsecond, 100 * time.Microsecond
		rt, v := stm.New(), stm.NewVar(0)
		sleeper := start(func() { must(rt, func(tx stm.Tx) { n := v.Get(tx); time.Sleep(work); tx.Check(n == writes) }) })
		began := time.Now()
		for i := range writes {
			time.Sleep(pause)
			set(rt, v, i+1)
		}
		require.Less(t, time.Since(began)-writes*pause, writes/20*work)
		<-sleeper
	})
}

func TestAWaitThatOnlyConflictsWhileLookingDoesNotEscalate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, x, y := stm.New(), stm.NewVar(0), stm.NewVar(0)
		bump := func() { must(rt, func(tx stm.Tx) { x.Update(tx, increment); y.Update(tx, increment) }) }
		runs := 0
		sleeper := start(func() {
			must(rt, func(tx stm.Tx) {
				n := x.Get(tx)
				if runs++; runs%2 == 1 {
					bump()
				}
				tx.Check(n+y.Get(tx) > 40)
			})
		})
		for !sleeper.finished() {
			bump()
		}
		require.Greater(t, rt.Stats().Aborts.Total(), uint64(8))
		require.Zero(t, rt.Stats().Escalations)
	})
}

// Each time that the consumer has taken the permit and worked, a rival takes it too.
func TestAConsumerThatFailsLosesItsWorkAtMostThreeTimes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, permit, other, worked := stm.New(), stm.NewVar(0), stm.NewVar(0), 0
		defer stay(rt, func(tx stm.Tx) { other.Set(tx, 1) }, ordering)() // so that a failure's reads are checked
		consumer := start(func() {
			assert.ErrorIs(t, rt.Atomically(func(tx stm.Tx) error {
				tx.Check(permit.Get(tx) > 0)
				permit.Set(tx, 0)
				worked++
				start(func() { permit.Store(0) })
				return errBlock
			}), errBlock)
		})
		for i := 0; i < 20 && !consumer.finished(); i++ {
			permit.Store(1)
			time.Sleep(time.Second)
		}
		require.Greater(t, worked, 1)
		require.LessOrEqual(t, worked, fastAttempts+1)
	})
}
