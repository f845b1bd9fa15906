//go:build explore

package sched

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/step"
)

var errLostUpdate = errors.New("lost update")

// increments has two threads add one to a counter, each with a load and a store.
func increments(locked bool) Test {
	return func(r *Run) error {
		var shared struct {
			mu step.Mutex
			n  step.Int64
		}
		Label(r, "shared", &shared)
		increment := func() {
			if locked {
				shared.mu.Lock()
				defer shared.mu.Unlock()
			}
			shared.n.Store(shared.n.Load() + 1)
		}
		var n int64
		if err := errors.Join(r.Together(increment, increment), r.Alone(0, func() { n = shared.n.Load() })); err != nil {
			return err
		}
		if n != 2 {
			return errLostUpdate
		}
		return nil
	}
}

func TestALostUpdateTakesOnePreemption(t *testing.T) {
	runs, err := Exhaust(increments(false), 0)
	require.NoError(t, err)
	assert.Equal(t, 2, runs)

	_, err = Exhaust(increments(false), 1)
	require.ErrorIs(t, err, errLostUpdate)
	var failure *FailureError
	require.ErrorAs(t, err, &failure)
	assert.Equal(t, "A1,B2,A1", failure.Schedule)
	assert.Regexp(t, `B  store +shared.n := 1 +sched_test.go:\d+`, failure.Trace)

	require.ErrorIs(t, Replay(increments(false), failure.Schedule), errLostUpdate)
	require.NoError(t, Replay(increments(false), " A2, B2\r\n"))

	_, err = Exhaust(increments(true), 4)
	require.NoError(t, err)
}

func TestBadSchedules(t *testing.T) {
	for _, schedule := range []string{"", "A1", "A3,B1", "A2,B2,A1", "C4"} {
		require.ErrorIs(t, Replay(increments(false), schedule), ErrStaleSchedule, schedule)
	}
	for _, schedule := range []string{"A", "12", "Z1", "A0", "A-1"} {
		require.ErrorContains(t, Replay(increments(false), schedule), "such as A12", schedule)
	}
}

func TestASeedRepeats(t *testing.T) {
	err := Sample(increments(false), 7, 100)
	require.ErrorIs(t, err, errLostUpdate)
	require.EqualError(t, Sample(increments(false), 7, 100), err.Error())
	require.NoError(t, Sample(increments(true), 7, 100))
}

func TestFindsADeadlock(t *testing.T) {
	_, err := Exhaust(func(r *Run) error {
		both := func(first, second *step.Mutex) func() {
			return func() {
				first.Lock()
				defer first.Unlock()
				second.Lock()
				defer second.Unlock()
			}
		}
		var a, b step.Mutex
		return r.Together(both(&a, &b), both(&b, &a))
	}, 1)
	require.ErrorIs(t, err, ErrDeadlock)
}

func TestFindsALostWakeUp(t *testing.T) {
	handOver := func(locked bool) Test {
		return func(r *Run) error {
			var mu step.Mutex
			var ready step.Bool
			cond := step.Cond{L: &mu}
			return r.Together(func() {
				mu.Lock()
				defer mu.Unlock()
				for !ready.Load() {
					cond.Wait()
				}
			}, func() {
				if locked {
					mu.Lock()
					defer mu.Unlock()
				}
				ready.Store(true)
				cond.Signal()
			})
		}
	}
	_, err := Exhaust(handOver(false), 1)
	require.ErrorIs(t, err, ErrDeadlock)
	_, err = Exhaust(handOver(true), 4)
	require.NoError(t, err)
}

func TestASpinLockEnds(t *testing.T) {
	_, err := Exhaust(func(r *Run) error {
		var word step.Uint64
		pass := func() {
			for n := 0; ; n++ {
				if w := word.Load(); w%2 == 0 && word.CompareAndSwap(w, w+1) {
					break
				}
				step.Spin(n)
			}
			word.Add(1)
		}
		return r.Together(pass, pass, pass)
	}, 3)
	require.NoError(t, err)
}

func TestPollingIsALivelockUnlessItYields(t *testing.T) {
	poll := func(yield bool) Test {
		return func(r *Run) error {
			var done step.Bool
			poller := func() {
				for !done.Load() {
					if yield {
						r.Yield()
					}
				}
			}
			return r.Together(poller, poller, func() { done.Store(true) })
		}
	}
	_, err := Exhaust(poll(false), 0)
	require.ErrorIs(t, err, ErrLivelock)
	_, err = Exhaust(poll(true), 2)
	require.NoError(t, err)
	require.NoError(t, Sample(poll(true), 1, 100))
}

func TestReportsAPanic(t *testing.T) {
	_, err := Exhaust(func(r *Run) error { return r.Together(func() {}, func() { panic("broken") }) }, 0)
	require.ErrorIs(t, err, ErrPanic)
	require.ErrorContains(t, err, "thread B: broken")
}

func TestRefusesATestThatVaries(t *testing.T) {
	steps := 10
	_, err := Exhaust(func(r *Run) error {
		var n step.Int64
		steps--
		count := func() {
			for range steps {
				n.Add(1)
			}
		}
		return r.Together(count, count)
	}, 1)
	require.ErrorIs(t, err, ErrUnrepeatable)
}

// randomThreads records what three threads see as they use a few words, some
// under a mutex. What a thread touches next depends on what it has seen.
func randomThreads(seed uint64, outcomes map[string]bool) Test {
	return func(r *Run) error {
		var words [4]step.Int64
		var mu step.Mutex
		var seen [3][]int64
		body := func(id int) func() {
			return func() {
				rng, last := rand.New(rand.NewPCG(seed, uint64(id))), int64(0)
				for i := range 4 {
					word, fresh := &words[(rng.Int64N(4)+last)%4], int64(10*id+i+1)
					switch rng.IntN(5) {
					case 0:
						word.Store(fresh)
					case 1:
						word.CompareAndSwap(0, fresh)
					case 2:
						mu.Lock()
						last = word.Swap(fresh)
						mu.Unlock()
					default:
						last = word.Load()
					}
					seen[id] = append(seen[id], last)
				}
			}
		}
		err := r.Together(body(0), body(1), body(2))
		outcomes[fmt.Sprint(seen)] = true
		return err
	}
}

func TestSkippingCommutingStepsLosesNoOutcome(t *testing.T) {
	var reducedRuns, fullRuns int
	for seed := range uint64(60) {
		bound := int(1 + seed%3)
		reduced, full := map[string]bool{}, map[string]bool{}
		n, err := Exhaust(randomThreads(seed, reduced), bound)
		require.NoError(t, err)
		m, err := exhaust(randomThreads(seed, full), &search{bound: bound, unreduced: true})
		require.NoError(t, err)
		require.Equal(t, full, reduced, "seed %d", seed)
		reducedRuns, fullRuns = reducedRuns+n, fullRuns+m
	}
	assert.Less(t, reducedRuns, fullRuns)
}

// Two threads of three steps on one word interleave in 6!/(3!·3!) ways.
func TestCountsEveryInterleaving(t *testing.T) {
	runs, err := Exhaust(func(r *Run) error {
		var n step.Int64
		count := func() { n.Add(1); n.Add(1); n.Add(1) }
		return r.Together(count, count)
	}, 6)
	require.NoError(t, err)
	assert.Equal(t, 20, runs)
}
