package stm_test

// Promise 7: memory.

import (
	"context"
	"flag"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

var commits = flag.Int("commits", 20_000, "commits per policy in the flat-heap tests")

func TestAnIdleVarIsOneCacheLine(t *testing.T) {
	require.LessOrEqual(t, unsafe.Sizeof(stm.Var[int]{}), uintptr(64))
}

func TestAllocations(t *testing.T) {
	rt, x, y, text := stm.New(), stm.NewVar(0), stm.NewVar[*int](nil), stm.NewVar("")
	to := policies.TO()
	for name, c := range map[string]struct {
		allocations float64
		run         func()
	}{
		"Load":  {0, func() { x.Load() }},
		"Store": {0, func() { x.Store(1) }},
		"View":  {0, func() { mustView(rt, func(tx stm.Tx) { x.Get(tx); text.Get(tx) }) }},
		"words": {0, func() { must(rt, func(tx stm.Tx) { x.Update(tx, increment); y.Set(tx, nil) }) }},
		"a larger value, however often it is set": {1, func() {
			must(rt, func(tx stm.Tx) { text.Set(tx, "a"); text.Set(tx, "b") })
		}},
		"options": {0, func() {
			must(rt, func(tx stm.Tx) { x.Update(tx, increment) }, stm.WithPolicy(to), stm.WithName("n"), stm.WithMaxAttempts(3))
		}},
		"nesting": {0, func() {
			must(rt, func(tx stm.Tx) {
				_ = tx.OrElse(func(tx stm.Tx) error { return tx.Try(func(tx stm.Tx) error { x.Set(tx, 1); return nil }) })
			})
		}},
	} {
		assert.Equal(t, c.allocations, testing.AllocsPerRun(200, c.run), name)
	}
}

// churn makes many commits, with time moving between them, and returns how
// much the heap grew.
func churn(rt *stm.Runtime, vars []stm.Var[[4]int]) int64 {
	run := func(n int) {
		for i := range n {
			must(rt, func(tx stm.Tx) { v := &vars[i%len(vars)]; v.Get(tx); v.Set(tx, [4]int{i + 1}) })
			if i%4 == 0 {
				mustView(rt, func(stm.Tx) {})
			}
		}
	}
	run(2 * len(vars))
	before := liveHeap()
	run(*commits)
	return liveHeap() - before
}

const heapSlack = 128 << 10 // a tenth of what keeping each version would take

func TestTheHeapIsFlat(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		vars := make([]stm.Var[[4]int], 64)
		require.Less(t, churn(rt, vars), int64(heapSlack))

		mustView(rt, func(tx stm.Tx) {
			first := vars[0].Get(tx)
			require.Less(t, churn(rt, vars), int64(heapSlack), "with a stalled View")
			require.Equal(t, first, vars[0].Get(tx))
		})
	})
}

func TestAStalledTransactionPinsLittle(t *testing.T) {
	for _, p := range catalog.Policies() {
		t.Run(p.Name(), func(t *testing.T) {
			rt, vars, other := stm.New(), make([]stm.Var[[4]int], 64), stm.NewVar(0)
			must(rt, func(tx stm.Tx) {
				other.Get(tx)
				grew := make(chan int64)
				go func() { grew <- churn(rt, vars) }()
				require.Less(t, <-grew, int64(heapSlack))
			}, stm.WithPolicy(p))
		})
	}
}

func TestAStalledViewDoesNotPinVariablesThatWereDropped(t *testing.T) {
	rt := stm.New()
	mustView(rt, func(stm.Tx) {
		v := stm.NewVar(0)
		set(rt, v, 1)
		dropped := weak.Make(v)
		require.Eventually(t, func() bool { runtime.GC(); return dropped.Value() == nil }, time.Minute, 20*time.Millisecond)
	})
}

func TestReadingInALoopTakesNoMemory(t *testing.T) {
	rt, vars := stm.New(), make([]stm.Var[int], 100)
	before := liveHeap()
	mustView(rt, func(tx stm.Tx) {
		for i := range 300_000 {
			vars[i%len(vars)].Get(tx)
		}
		require.Less(t, liveHeap()-before, int64(1<<20))
	})
}

func TestAbandonedWaitsLeaveNothing(t *testing.T) {
	eachPolicyInBubble(t, func(t *testing.T, rt *stm.Runtime) {
		never := stm.NewVar(false)
		before := liveHeap()
		for range 10_000 {
			ctx, cancel := context.WithCancel(t.Context())
			_ = rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
				cancel()
				tx.Check(never.Get(tx))
				return nil
			})
		}
		require.Less(t, liveHeap()-before, int64(heapSlack))
		runtime.KeepAlive(never)
	})
}

// overwriteUnderAView leaves a value that only an ended View could see.
func overwriteUnderAView(rt *stm.Runtime, v *stm.Var[*[64]byte]) weak.Pointer[[64]byte] {
	old := new([64]byte)
	set(rt, v, old)
	mustView(rt, func(stm.Tx) { set(rt, v, nil) })
	return weak.Make(old)
}

func libraryGoroutines() int {
	var stacks strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&stacks, 1)
	return strings.Count(stacks.String(), "mvtl/internal/engine/")
}

// The deadline here only bounds a failure. Sweeps are 200 ms apart.
func TestOldValuesGoEvenIfTheProgramFallsIdle(t *testing.T) {
	var vars []*stm.Var[*[64]byte]
	var values []weak.Pointer[[64]byte]
	for _, p := range catalog.Policies() {
		plain, bubbled := stm.NewVar[*[64]byte](nil), stm.NewVar[*[64]byte](nil)
		vars = append(vars, plain, bubbled)
		values = append(values, overwriteUnderAView(stm.New(stm.WithDefaultPolicy(p)), plain))
		synctest.Test(t, func(*testing.T) {
			values = append(values, overwriteUnderAView(stm.New(stm.WithDefaultPolicy(p)), bubbled))
		})
	}
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		runtime.GC()
		for _, value := range values {
			assert.Nil(t, value.Value())
		}
		assert.Zero(t, libraryGoroutines())
	}, time.Minute, 20*time.Millisecond)
	runtime.KeepAlive(vars)
}

func TestAValueThatNobodyCanSeeGoesAtOnce(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar(new([64]byte))
		read, discarded := weak.Make(v.Load()), weak.Pointer[[64]byte]{}
		must(rt, func(tx stm.Tx) {
			v.Get(tx)
			_ = tx.Try(func(tx stm.Tx) error {
				v.Set(tx, new([64]byte))
				discarded = weak.Make(v.Get(tx))
				return errBlock
			})
			v.Set(tx, nil)
		})
		runtime.GC()
		require.Nil(t, read.Value())
		require.Nil(t, discarded.Value())
		runtime.KeepAlive(v)
	})
}

// A crowd of stalled Views is handled apart from a few, once commits notice it.
func TestManyStalledViewsEachKeepTheirSnapshot(t *testing.T) {
	const views, commitsBetween = 100, 2000
	rt, v := stm.New(), stm.NewVar(0)
	resume, started := make(chan struct{}), make(chan struct{})
	seen := make([]int, views)
	var wg sync.WaitGroup
	for i := range views {
		wg.Go(func() {
			mustView(rt, func(tx stm.Tx) {
				started <- struct{}{}
				<-resume
				seen[i] = v.Get(tx)
			})
		})
		<-started
		for range commitsBetween {
			must(rt, func(tx stm.Tx) { v.Set(tx, v.Get(tx)+1) })
			mustView(rt, func(stm.Tx) {}) // so that each commit has its own timestamp
		}
	}
	close(resume)
	wg.Wait()
	for i, value := range seen {
		require.Equal(t, i*commitsBetween, value)
	}
}

// The state of a few calls is kept for reuse, and must not lead to that of the rest.
func TestACrowdLeavesNoStateBehind(t *testing.T) {
	const crowd = 1000
	for name, gather := range map[string]func(rt *stm.Runtime, v *stm.Var[int]) (disperse func()){
		"waiters": func(rt *stm.Runtime, v *stm.Var[int]) func() {
			leave := stay(rt, func(tx stm.Tx) { v.Set(tx, 1) }, pessimistic)
			for range crowd {
				start(func() { set(rt, v, 1, pessimistic) })
			}
			return leave
		},
		"stalled views": func(rt *stm.Runtime, v *stm.Var[int]) func() {
			gate := make(chan struct{})
			for range crowd {
				start(func() { mustView(rt, func(stm.Tx) { <-gate }) })
			}
			settle(t, rt)
			set(rt, v, 1)
			return func() { close(gate) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that the last call's state is the one kept
			synctest.Test(t, func(t *testing.T) {
				rt := stm.New()
				gather(rt, stm.NewVar(0))()
				synctest.Wait()
				settle(t, rt)
				with := liveHeap()
				runtime.KeepAlive(rt)
				require.Less(t, with-liveHeap(), int64(100*crowd))
			})
		})
	}
}
