package stm_test

// What escalation promises: few attempts, and no delay to bystanders.

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// hammer has 64 writers update two of hot, with a yield between, until stop is
// called. That returns how many updates they made. It returns once they are
// well in each other's way.
func hammer(rt *stm.Runtime, hot []stm.Var[int]) (stop func() int) {
	var stopped atomic.Bool
	var updates atomic.Int64
	var wg sync.WaitGroup
	for range 64 {
		wg.Go(func() {
			for ; !stopped.Load(); updates.Add(2) {
				pair := rand.Perm(len(hot))
				must(rt, func(tx stm.Tx) {
					hot[pair[0]].Update(tx, increment)
					runtime.Gosched()
					hot[pair[1]].Update(tx, increment)
				})
			}
		})
	}
	for updates.Load() < 1000 {
		runtime.Gosched()
	}
	return func() int {
		stopped.Store(true)
		wg.Wait()
		return int(updates.Load())
	}
}

func TestALongBlockCommitsWithinFiveAttemptsAmongYieldingWriters(t *testing.T) {
	// Each shape updates all of hot, and half of cold.
	shapes := map[string]func(tx stm.Tx, hot, cold []stm.Var[int], attempt int){
		"hot first": func(tx stm.Tx, hot, cold []stm.Var[int], _ int) {
			updateAll(tx, hot)
			updateAll(tx, cold[:len(cold)/2])
		},
		"hot first, slowly": func(tx stm.Tx, hot, cold []stm.Var[int], _ int) {
			for i := range hot {
				hot[i].Update(tx, increment)
				runtime.Gosched()
			}
			updateAll(tx, cold[:len(cold)/2])
		},
		"hot last": func(tx stm.Tx, hot, cold []stm.Var[int], _ int) {
			updateAll(tx, cold[:len(cold)/2])
			updateAll(tx, hot)
		},
		"hot throughout": func(tx stm.Tx, hot, cold []stm.Var[int], _ int) {
			for i, n := 0, len(cold)/2/len(hot); i < len(hot); i++ {
				hot[i].Update(tx, increment)
				updateAll(tx, cold[i*n:][:n])
				runtime.Gosched()
			}
		},
		"changing": func(tx stm.Tx, hot, cold []stm.Var[int], attempt int) {
			for i, n := 0, len(cold)/2/len(hot); i < len(hot); i++ {
				hot[(i+3*attempt)%len(hot)].Update(tx, increment)
				updateAll(tx, cold[(i+attempt%len(hot))*n:][:n])
				runtime.Gosched()
			}
		},
	}
	for size, calls := range map[int]int{2000: scaled(8), 20_000: 1} {
		for name, shape := range shapes {
			t.Run(fmt.Sprint(size, "/", name), func(t *testing.T) {
				rt, hot, cold := stm.New(), make([]stm.Var[int], 8), make([]stm.Var[int], 2*size)
				stop := hammer(rt, hot)
				for range calls {
					attempts := 0
					must(rt, func(tx stm.Tx) { attempts++; shape(tx, hot, cold, attempts) })
					assert.LessOrEqual(t, attempts, 5)
				}
				require.Equal(t, stop()+calls*len(hot), total(rt, hot))
				require.Equal(t, calls*size, total(rt, cold))
			})
		}
	}
}

func TestALongBlockThatFindsNewHotVariablesCommitsWithinFiveAttempts(t *testing.T) {
	const calls = 8
	rt, hot, cold := stm.New(), make([]stm.Var[int], 8), make([]stm.Var[int], 2000)
	stop := hammer(rt, hot)
	for range calls {
		attempts := 0
		must(rt, func(tx stm.Tx) {
			pair := hot[2*attempts%len(hot):]
			attempts++
			pair[0].Update(tx, increment)
			updateAll(tx, cold)
			runtime.Gosched()
			pair[1].Update(tx, increment)
		})
		assert.LessOrEqual(t, attempts, 5)
	}
	require.Equal(t, stop()+2*calls, total(rt, hot))
}

// stayEscalated is stay for an escalated block that has read x.
func stayEscalated(rt *stm.Runtime, x *stm.Var[int]) (leave func()) {
	gate := make(chan struct{})
	done := start(func() {
		must(rt, escalating(func(tx stm.Tx, escalated bool) {
			if x.Get(tx); escalated {
				<-gate
			}
		}))
	})
	return sync.OnceFunc(func() { close(gate); <-done })
}

// requireWritable checks that no kind of writer has to wait for y.
func requireWritable(t *testing.T, rt *stm.Runtime, y *stm.Var[int]) {
	t.Helper()
	require.True(t, start(func() { y.Store(100) }).finished(), "a Store waits")
	require.True(t, start(func() { must(rt, func(tx stm.Tx) { y.Update(tx, increment) }) }).finished(), "an update waits")
	require.True(t, start(func() {
		must(rt, escalating(func(tx stm.Tx, _ bool) { y.Update(tx, increment) }))
	}).finished(), "an escalated update waits")
	require.Equal(t, 102, y.Load())
}

// eachOrder runs test in a bubble with x below y in memory and above it, for a
// transfer that uses x first and one that uses it last.
func eachOrder(t *testing.T, test func(t *testing.T, x, y *stm.Var[int], move func(stm.Tx))) {
	for i, address := range []string{"x below y", "x above y"} {
		for j, use := range []string{"x first", "y first"} {
			t.Run(address+"/"+use, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					vars := make([]stm.Var[int], 2)
					x, y := &vars[i], &vars[1-i]
					test(t, x, y, func(tx stm.Tx) {
						for _, v := range [][]*stm.Var[int]{{x, y}, {y, x}}[j] {
							v.Update(tx, increment)
						}
					})
				})
			})
		}
	}
}

func TestAWaitingTransferPassesOnNoDelay(t *testing.T) {
	for conflicts := range fastAttempts + 1 {
		t.Run(fmt.Sprint(conflicts, " conflicts"), func(t *testing.T) {
			eachOrder(t, func(t *testing.T, x, y *stm.Var[int], move func(stm.Tx)) {
				rt, attempts := stm.New(), 0
				leave := stayEscalated(rt, x)
				defer leave()
				mover := start(func() {
					must(rt, func(tx stm.Tx) {
						if attempts++; attempts <= conflicts {
							y.Get(tx)
							elsewhere(func() { y.Store(0) })
						}
						move(tx)
					})
				})
				for range 3 { // however long it has waited
					require.False(t, mover.finished())
					requireWritable(t, rt, y)
					time.Sleep(time.Minute)
				}
				leave()
				<-mover
				require.Equal(t, [2]int{1, 103}, [2]int{x.Load(), y.Load()})
				require.LessOrEqual(t, attempts, 5)
			})
		})
	}
}

// A transfer may be refused by what it reads, and so write x only once it has escalated.
func TestATransferThatFirstWritesWhenEscalatedPassesOnNoLastingDelay(t *testing.T) {
	eachOrder(t, func(t *testing.T, x, y *stm.Var[int], move func(stm.Tx)) {
		rt := stm.New()
		leave := stayEscalated(rt, x)
		defer leave()
		mover := start(func() {
			must(rt, escalating(func(tx stm.Tx, escalated bool) {
				x.Get(tx)
				if y.Get(tx); escalated {
					move(tx)
				}
			}))
		})
		require.EqualValues(t, 2, rt.Stats().Escalations)
		time.Sleep(time.Minute)
		store := start(func() { y.Store(0) })
		time.Sleep(time.Second)
		require.True(t, store.finished())
		requireWritable(t, rt, y)
		leave()
		<-mover
		require.Equal(t, [2]int{1, 103}, [2]int{x.Load(), y.Load()})
	})
}

func TestATransferThatWaitsForTwoBlocksInTurnPassesOnNoLastingDelay(t *testing.T) {
	eachOrder(t, func(t *testing.T, x, y *stm.Var[int], move func(stm.Tx)) {
		rt, z := stm.New(), stm.NewVar(0)
		leaveX, leaveZ := stayEscalated(rt, x), stayEscalated(rt, z)
		defer leaveX()
		defer leaveZ()
		mover := start(func() { must(rt, func(tx stm.Tx) { move(tx); z.Update(tx, increment) }) })
		leaveX()
		time.Sleep(time.Second)
		requireWritable(t, rt, x)
		requireWritable(t, rt, y)
		require.False(t, mover.finished())
		leaveZ()
		<-mover
		require.Equal(t, [3]int{103, 103, 1}, [3]int{x.Load(), y.Load(), z.Load()})
	})
}

func TestASlowUpdateCommitsBesideCriticalOnes(t *testing.T) {
	const tick = time.Millisecond
	// A script is the variables that a block updates, with a dot for each tick of work.
	play := func(tx stm.Tx, vars []stm.Var[int], script string) {
		for _, step := range script {
			if step == '.' {
				time.Sleep(tick)
			} else {
				v := &vars[step-'x']
				v.Update(tx, increment)
			}
		}
	}
	for policy, option := range map[string]stm.Option{"Adaptive": adaptive, "Pessimistic": pessimistic} {
		for _, c := range []struct {
			slow   string // after it has read x
			urgent []string
		}{
			{"..x", []string{"x"}},
			{"..x", []string{"x."}},
			{"x..y", []string{"yx"}},
			{"x..y", []string{"y.x"}},
			{"y..x", []string{"x.y"}},
			{"..xy", []string{"x", "y"}},
			{"..xy", []string{"x...", "y....."}},
			{"..xy", []string{"x.y", "y..x"}},
		} {
			t.Run(fmt.Sprint(policy, "/", c.slow, " beside ", c.urgent), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					rt, vars := stm.New(), make([]stm.Var[int], 2)
					ctx, cancel := context.WithTimeout(t.Context(), 1000*tick)
					var wg sync.WaitGroup
					defer wg.Wait()
					defer cancel()
					for _, script := range c.urgent {
						wg.Go(func() {
							for ; ctx.Err() == nil; time.Sleep(time.Duration(len(c.urgent)) * tick) {
								must(rt, func(tx stm.Tx) { play(tx, vars, script) }, critical)
							}
						})
					}
					time.Sleep(tick / 2)
					require.NoError(t, rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
						vars[0].Get(tx)
						play(tx, vars, c.slow)
						return nil
					}, option, stm.WithMaxAttempts(5)))
				})
			})
		}
	}
}

func TestAnEscalatedAttemptDoesNotGiveWayToAWaiterThatHasLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, x, y, attempts := stm.New(), stm.NewVar(0), stm.NewVar(0), 0
		leave := stay(rt, func(tx stm.Tx) { x.Set(tx, 1) }, pessimistic)
		slow := start(func() {
			must(rt, escalating(func(tx stm.Tx, escalated bool) {
				attempts++
				if y.Get(tx); escalated {
					x.Get(tx)
				}
			}))
		})
		waiter := startCall(rt, func(tx stm.Tx, _ func()) error { y.Set(tx, 1); return nil })
		require.ErrorIs(t, waiter.stop(), context.Canceled)
		time.Sleep(time.Second)
		leave()
		<-slow
		require.Equal(t, fastAttempts+1, attempts)
	})
}
