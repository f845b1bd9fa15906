package suite

import (
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/mvtl/mvtl/internal/check/workload"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// scale is the size of the probes.
type scale struct {
	commits, vars int
	idle          time.Duration
}

// fullScale idles for a little over the second that old versions may outlive.
var fullScale = scale{commits: 10_000_000, vars: 100_000, idle: 1100 * time.Millisecond}

// probes measure what is not a time, and so needs no repeating.
var probes = map[string]func(scale) (Metrics, error){
	"option":       scale.optionAllocs,
	"idle":         scale.idleBytes,
	"heap":         func(s scale) (Metrics, error) { return s.heapGrowth(false) },
	"heap-stalled": func(s scale) (Metrics, error) { return s.heapGrowth(true) },
}

// liveHeap collects twice, because a sync.Pool outlasts one collection.
func liveHeap() float64 {
	runtime.GC()
	runtime.GC()
	return float64(memStats().HeapAlloc)
}

func memStats() (m runtime.MemStats) {
	runtime.ReadMemStats(&m)
	return m
}

// optionAllocs counts the allocations that passing a policy adds to a call.
func (s scale) optionAllocs() (Metrics, error) {
	rt, v, policy := stm.New(), stm.NewVar(0), policies.Adaptive()
	increment := func(tx stm.Tx) error { v.Set(tx, v.Get(tx)+1); return nil }
	allocs := func(call func() error) float64 {
		before := memStats().Mallocs
		for range s.vars {
			workload.Must(call())
		}
		return float64(memStats().Mallocs-before) / float64(s.vars)
	}
	plain := func() error { return rt.Atomically(increment) }
	allocs(plain) // fills the pools
	extra := allocs(func() error { return rt.Atomically(increment, stm.WithPolicy(policy)) }) - allocs(plain)
	if got := v.Load(); got != 3*s.vars {
		return nil, fmt.Errorf("counted %d increments of %d", got, 3*s.vars)
	}
	return Metrics{Allocs: max(extra, 0)}, nil
}

// idleBytes weighs variables that were each written once and then left alone.
func (s scale) idleBytes() (Metrics, error) {
	rt, vars := stm.New(), make([]*stm.Var[int], s.vars)
	before := liveHeap()
	for i := range vars {
		v := stm.NewVar(-1)
		workload.Must(rt.Atomically(func(tx stm.Tx) error { v.Set(tx, i); return nil }))
		vars[i] = v
	}
	time.Sleep(s.idle)
	bytes := (liveHeap() - before) / float64(s.vars)
	for i, v := range vars {
		if got := v.Load(); got != i {
			return nil, fmt.Errorf("variable %d holds %d", i, got)
		}
	}
	return Metrics{Bytes: bytes}, nil
}

// heapGrowth returns how far the live heap rises above its size after a
// warm-up, at ten points in a long run of transfers.
func (s scale) heapGrowth(stallView bool) (Metrics, error) {
	rt := stm.New()
	trial := workload.Transfer().Start(func(vars int) workload.Table { return workload.NewSTM(rt, vars) }, 1)
	if stallView {
		defer stall(rt)()
	}
	commit := func(n int) float64 {
		for ; n > 0; n -= workload.MaxBatch {
			trial.Step(0, min(n, workload.MaxBatch))
		}
		return liveHeap()
	}
	base, growth := commit(s.commits/100), 0.0
	for range 10 {
		growth = max(growth, commit(s.commits/10)-base)
	}
	return Metrics{Bytes: growth}, trial.Finish()
}

// stall starts a View that stays open until release is called.
func stall(rt *stm.Runtime) (release func()) {
	var view sync.WaitGroup
	open, released := make(chan struct{}), make(chan struct{})
	view.Go(func() {
		workload.Must(rt.View(func(tx stm.Tx) error {
			stm.NewVar(0).Get(tx)
			close(open)
			<-released
			return nil
		}))
	})
	<-open
	return func() {
		close(released)
		view.Wait()
	}
}
