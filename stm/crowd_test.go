package stm_test

import (
	"flag"
	"fmt"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/stm"
)

var crowd = flag.Int("crowd", scaled(2000), "goroutines in the crowd tests; try 10000")

// rush has each of a crowd update up to two of size variables, and yield in mid-block.
func rush(t *testing.T, rt *stm.Runtime, size int, policy func(i int) stm.Option) {
	vars, want, gate := make([]stm.Var[int], size), make([]int, size), make(chan struct{})
	var wg sync.WaitGroup
	for i := range *crowd {
		first, second := i%size, i/size%size
		want[first]++
		want[second]++
		wg.Go(func() {
			<-gate
			must(rt, func(tx stm.Tx) {
				n := vars[first].Get(tx)
				runtime.Gosched()
				vars[first].Set(tx, n+1)
				vars[second].Update(tx, increment)
			}, policy(i))
		})
	}
	close(gate)
	wg.Wait()
	for i := range vars {
		require.Equal(t, want[i], vars[i].Load())
		requireFree(t, rt, &vars[i])
	}
}

func TestACrowdGetsThrough(t *testing.T) {
	all := catalog.Policies()
	for _, size := range []int{1, 4} {
		t.Run(fmt.Sprint(size, " variables"), func(t *testing.T) {
			eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
				rush(t, rt, size, func(int) stm.Option { return stm.Option{} })
			})
			t.Run("mixed", func(t *testing.T) {
				rush(t, stm.New(), size, func(i int) stm.Option { return stm.WithPolicy(all[i%len(all)]) })
			})
		})
	}
}

func TestOverlappingLongUpdatesGetThrough(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		const goroutines, half = 24, 100
		vars := make([]stm.Var[int], 3*half)
		var wg sync.WaitGroup
		for i := range goroutines {
			wg.Go(func() {
				must(rt, func(tx stm.Tx) {
					updateAll(tx, vars[i%3*half:][:half])
					runtime.Gosched()
					updateAll(tx, vars[(i+1)%3*half:][:half])
				})
			})
		}
		wg.Wait()
		require.Equal(t, goroutines*2*half, total(rt, vars))
	})
}

func TestAStalledLongUpdateDoesNotStopTheRerunOfAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, theirs, ours, gate := stm.New(), make([]stm.Var[int], 200), make([]stm.Var[int], 200), make(chan struct{})
		defer close(gate)
		start(func() {
			must(rt, escalating(func(tx stm.Tx, escalated bool) {
				if updateAll(tx, theirs); escalated {
					<-gate
				}
			}))
		})
		attempts := 0
		must(rt, func(tx stm.Tx) {
			updateAll(tx, ours)
			if attempts++; attempts == 1 {
				elsewhere(func() { ours[0].Store(0) })
			}
		})
		require.Equal(t, 2, attempts)
		require.Equal(t, [2]int{0, len(ours)}, [2]int{total(rt, theirs), total(rt, ours)})
	})
}

// Each one that got in would hold a lock on x, whose table takes linear time.
func TestNewcomersStayOutWhileACommitHasLostItsProcessor(t *testing.T) {
	const newcomers = 500
	rt, x, y := stm.New(), stm.NewVar(0), stm.NewVar(0)
	set(rt, y, 1)
	commit := (*variable.Of[int])(y).Cell()
	commit.Latch()
	var wg sync.WaitGroup
	defer wg.Wait()
	defer commit.Unlatch()
	for range newcomers {
		wg.Go(func() { must(rt, func(tx stm.Tx) { x.Get(tx); y.Get(tx) }, pessimistic) })
	}
	require.Eventually(t, func() bool { return rt.Stats().Waits > newcomers/2 }, time.Minute, time.Millisecond)
}

func TestParallelBubblesCanShareARuntime(t *testing.T) {
	rt := stm.New()
	for _, policy := range []stm.Option{adaptive, adaptive, pessimistic, pessimistic} {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				const calls = 100
				vars := make([]stm.Var[int], 100)
				var wg sync.WaitGroup
				for range calls {
					wg.Go(func() {
						must(rt, func(tx stm.Tx) {
							for i := range vars {
								vars[i].Update(tx, increment)
							}
							runtime.Gosched()
						}, policy)
					})
				}
				wg.Wait()
				require.Equal(t, calls, vars[0].Load())
			})
		})
	}
}
