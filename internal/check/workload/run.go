package workload

import (
	"sync"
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

// Run steps every worker for d, and at least once. It returns when the last
// step ends, with all that was done and the time that it took.
func Run(trial Trial, workers int, d time.Duration) (Counts, time.Duration) {
	var (
		ready, finished sync.WaitGroup
		gate            = make(chan struct{})
		counts          = make([]Counts, workers)
		start           time.Duration
	)
	ready.Add(workers)
	for worker := range workers {
		finished.Go(func() {
			ready.Done()
			<-gate
			counts[worker] = stepUntil(trial, worker, start+d)
		})
	}
	ready.Wait()
	start = now()
	close(gate)
	finished.Wait()
	elapsed := now() - start

	var total Counts
	for _, c := range counts {
		total.Add(c)
	}
	return total, elapsed
}

// stepUntil reads the clock itself, as a timer fires late when every CPU is
// busy. Batches grow with the work done, so that slow transactions overrun the
// deadline by only a small share of the run.
func stepUntil(trial Trial, worker int, deadline time.Duration) Counts {
	var counts Counts
	for done := int64(0); done == 0 || now() < deadline; {
		n := min(1+done/16, MaxBatch)
		counts.Add(trial.Step(worker, int(n)))
		done += n
	}
	return counts
}
