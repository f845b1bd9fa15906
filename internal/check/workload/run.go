package workload

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// MaxBatch is the most transactions that one [Trial.Step] runs.
const MaxBatch = 32

// Trial is one workload set up on one system, for a fixed set of goroutines.
type Trial interface {
	// Step runs n of a goroutine's transactions. Calls for different workers
	// may overlap.
	Step(worker, n int) Counts
	// Finish ends the trial and checks the workload's invariant.
	Finish() error
}

// Loaded is a [Trial] in which some goroutines may only serve as load.
type Loaded interface{ HasBackground() bool }

// Counts is what some steps did.
type Counts struct {
	Ops        int64 // operations completed
	Aborts     int64 // attempts at them that did not commit
	Background int64 // transactions that only served as load
}

// Add adds other to c.
func (c *Counts) Add(other Counts) {
	c.Ops += other.Ops
	c.Aborts += other.Aborts
	c.Background += other.Background
}

// Slice says which part of a [Run] is counted. Nothing is counted while the
// goroutines start, nor while they finish.
type Slice struct {
	Lead    time.Duration // counting begins after this, once every goroutine has started
	MaxLead time.Duration // or after this, even if some still wait for a core
	Time    time.Duration // how long it goes on
	Latency bool          // time each transaction by itself
}

// Result is what a [Run] measured.
type Result struct {
	Counts
	Elapsed time.Duration
	Allocs  float64 // per transaction, over the whole run
	// These two go on after the slice, until every goroutine has finished or
	// given up. Otherwise a call that starves would leave no trace.
	Ended     Counts
	Latencies Histogram
}

// Run steps every worker until the slice is over. A trial may be run again.
func Run(trial Trial, workers int, s Slice) *Result {
	var (
		ready, finished sync.WaitGroup
		gate            = make(chan struct{})
		tallies         = make([]tally, workers)
		w               = &window{Slice: s, halt: new(halt)}
	)
	w.unstarted.Store(int64(workers))
	ready.Add(workers)
	for worker := range workers {
		if s.Latency {
			tallies[worker].latencies = new(Histogram)
		}
		finished.Go(func() {
			ready.Done()
			<-gate
			w.step(trial, worker, &tallies[worker])
		})
	}
	ready.Wait()
	if h, ok := trial.(interface{ flag() *halt }); ok {
		w.halt = h.flag()
		w.halt.Store(false)
		// Steps close the window, so a crowd in which none ends needs a timer.
		defer w.closeAfter(max(s.Lead, s.MaxLead) + 2*s.Time + patience)()
	}
	allocs := mallocs()
	w.start = now()
	close(gate)
	finished.Wait()
	allocs = mallocs() - allocs

	r := &Result{Elapsed: w.length()}
	var all int64
	for i := range tallies {
		t := &tallies[i]
		r.Add(t.counted)
		r.Ended.Add(t.ended)
		all += t.all
		if s.Latency {
			r.Latencies.Merge(t.latencies)
		}
	}
	r.Allocs = float64(allocs) / float64(max(all, 1))
	return r
}

func mallocs() uint64 {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return m.Mallocs
}

// tally is what one goroutine did.
type tally struct {
	counted, ended Counts
	all            int64 // transactions, counted or not
	latencies      *Histogram
	_              Pad
}

// halt is set when a slice is over. A trial that embeds it can give up its
// calls then, where finishing them would take far longer than the slice.
type halt struct {
	_ Pad
	atomic.Bool
	_ Pad
}

func (h *halt) flag() *halt { return h }
