package stm_test

// Promise 4: everything ends.

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// cross runs two transactions that update two variables in opposite orders,
// each having begun before the other goes on. It returns their attempts.
func cross(t *testing.T, rt *stm.Runtime, first, second stm.Option) (attempts [2]int) {
	vars, gate := [2]*stm.Var[int]{stm.NewVar(0), stm.NewVar(0)}, make(chan struct{})
	var tasks []task
	for i, policy := range []stm.Option{first, second} {
		tasks = append(tasks, start(func() {
			must(rt, func(tx stm.Tx) {
				attempts[i]++
				vars[i].Update(tx, increment)
				<-gate
				vars[1-i].Update(tx, increment)
			}, policy)
		}))
	}
	close(gate)
	<-tasks[0]
	<-tasks[1]
	require.Equal(t, [2]int{2, 2}, [2]int{vars[0].Load(), vars[1].Load()})
	return attempts
}

func TestOppositeOrdersDoNotDeadlock(t *testing.T) {
	eachPair(t, func(t *testing.T, rt *stm.Runtime, first, second stm.Option) { cross(t, rt, first, second) })
}

func TestADeadlockAbortsTheYounger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt := stm.New()
		require.Equal(t, [2]int{1, 2}, cross(t, rt, pessimistic, pessimistic))
		require.Equal(t, stm.Aborts{Deadlock: 1}, rt.Stats().Aborts)
	})
}

func TestOnlyACriticalTransactionAbortsACriticalOne(t *testing.T) {
	for _, p := range catalog.Policies() {
		if p == policies.Prio(policies.Critical) {
			continue
		}
		t.Run(p.Name(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				require.Equal(t, 1, cross(t, stm.New(), critical, stm.WithPolicy(p))[0])
				require.Equal(t, 1, cross(t, stm.New(), stm.WithPolicy(p), critical)[1])
			})
		})
	}
}

func TestALongTransactionCommitsAmongShortWriters(t *testing.T) {
	for _, size := range []int{20, 2000} {
		rt, vars := stm.New(), make([]stm.Var[int], size)
		var stop atomic.Bool
		var wg sync.WaitGroup
		for w := range 4 {
			wg.Go(func() {
				for i := w; !stop.Load(); i += 7 {
					must(rt, func(tx stm.Tx) {
						vars[i%size].Update(tx, increment)
						vars[(i*31)%size].Update(tx, increment)
					})
					runtime.Gosched()
				}
			})
		}
		most := 0
		for range 30 {
			attempts := 0
			must(rt, func(tx stm.Tx) {
				attempts++
				for i := range vars {
					vars[i].Update(tx, increment)
					if i%(size/10) == 0 {
						runtime.Gosched()
					}
				}
			})
			most = max(most, attempts)
		}
		stop.Store(true)
		wg.Wait()
		require.LessOrEqual(t, most, 5, "%d variables", size)
	}
}

func TestEscalationStallsOnlyTheVariablesInvolved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, hot, unrelated := stm.New(), stm.NewVar(0), stm.NewVar(0)
		var writer task
		attempts := 0
		must(rt, func(tx stm.Tx) {
			attempts++
			hot.Update(tx, increment)
			writer = start(func() { must(rt, func(tx stm.Tx) { hot.Update(tx, increment) }) })
			require.True(t, start(func() { must(rt, func(tx stm.Tx) { unrelated.Update(tx, increment) }) }).finished())
		})
		<-writer
		require.LessOrEqual(t, attempts, 5)
		require.Equal(t, attempts+1, hot.Load())
		require.EqualValues(t, 1, rt.Stats().Escalations)
	})
}

func TestReadersCannotStarveAWaitingWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, v, release := stm.New(), stm.NewVar(0), make(chan struct{})
		start(func() { must(rt, func(tx stm.Tx) { v.Get(tx); <-release }, pessimistic) })
		writer := start(func() { set(rt, v, 1, pessimistic) })
		saw := 0
		lateReader := start(func() { must(rt, func(tx stm.Tx) { saw = v.Get(tx) }, pessimistic) })
		require.False(t, writer.finished() || lateReader.finished())
		close(release)
		<-lateReader
		require.Equal(t, 1, saw)
	})
}

func TestManyGoroutinesGetThroughAHotVariable(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		const goroutines, each = 64, 10
		v := stm.NewVar(0)
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				for range each {
					must(rt, func(tx stm.Tx) {
						n := v.Get(tx)
						runtime.Gosched()
						v.Set(tx, n+1)
					})
				}
			})
		}
		wg.Wait()
		require.Equal(t, goroutines*each, v.Load())
	})
}

func TestMaxAttemptsGivesUpAndNamesTheVariable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, v, attempts := stm.New(), stm.NewVar(0).Named("stock"), 0
		err := rt.Atomically(func(tx stm.Tx) error {
			attempts++
			v.Set(tx, v.Get(tx)+100)
			start(func() { set(rt, v, attempts) })
			return nil
		}, stm.WithMaxAttempts(2))
		require.ErrorIs(t, err, stm.ErrConflict)
		require.EqualError(t, err, "stm: too many conflicts: gave up after attempt 2: read conflict on variable stock")
		require.Equal(t, 2, v.Load())
	})
}
