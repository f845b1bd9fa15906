package suite

import (
	"fmt"
	"io"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// The units of [Metrics].
const (
	Time       = "ns/op" // wall time over the operations of all goroutines
	Allocs     = "allocs/op"
	Aborts     = "aborts/op"
	Background = "background/s"
	P50        = "p50-ns"
	P999       = "p99.9-ns"
	Slowest    = "max-ns"
	Bytes      = "live-B"
)

// Metrics is one measurement of a cell, by unit.
type Metrics map[string]float64

// Job is a cell that can be measured.
type Job struct {
	Cell
	workload Workload
	peer     peers.Peer
}

// Jobs returns a job for each cell of a plan.
func Jobs(plan []Workload) []Job {
	all := peers.All()
	var jobs []Job
	for _, w := range plan {
		for _, cell := range w.Cells() {
			at := slices.IndexFunc(all, func(p peers.Peer) bool { return p.Name == cell.Peer })
			jobs = append(jobs, Job{cell, w, all[at]})
		}
	}
	return jobs
}

// Once reports whether the job measures something that needs no repeating.
func (j Job) Once() bool { return j.workload.probe != nil }

// Duration returns how long the job is timed, given the base time of a cell.
func (j Job) Duration(base time.Duration) time.Duration {
	switch {
	case j.Peer == peers.Anacrolix && j.workload.Group == Main:
		// It starts a goroutine for each write, and looks half as fast as it is
		// until the runtime has enough of them to reuse.
		base *= 4
	case j.Shape == Crowd:
		base *= 2 // for more of the goroutines to be preempted
	}
	return base * time.Duration(1+j.workload.stretch)
}

// Measure sets the cell up afresh, warms it up, times it, and checks its
// invariant. If profile is not nil, it gets a CPU profile of the timed part.
func (j Job) Measure(base time.Duration, profile io.Writer) (ops int64, m Metrics, err error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(j.Procs))
	if j.Once() {
		m, err = j.workload.probe()
		return 1, m, err
	}

	trial, workers := j.workload.start(j.peer, j.Goroutines), j.Goroutines
	if r, ok := trial.(*rally); ok {
		workers = len(r.courts)
	}
	d := j.Duration(base)
	runtime.GC()
	workload.Run(trial, workers, d/8)
	if j.workload.Group == Sized {
		// The largest sizes get through one transaction in that time, and it
		// takes two to reach the state in which old versions are replaced.
		trial.Step(0, 1)
	}
	if profile != nil {
		if err := pprof.StartCPUProfile(profile); err != nil {
			return 0, nil, fmt.Errorf("starting the profile: %w", err)
		}
	}
	mallocs := memStats().Mallocs
	counts, elapsed := workload.Run(trial, workers, d)
	mallocs = memStats().Mallocs - mallocs
	if profile != nil {
		pprof.StopCPUProfile()
	}

	n := float64(counts.Ops)
	m = Metrics{Time: float64(elapsed) / n, Aborts: float64(counts.Aborts) / n}
	if counts.Background > 0 {
		m[Background] = float64(counts.Background) / elapsed.Seconds()
	} else {
		m[Allocs] = float64(mallocs) / n
	}
	if t, ok := trial.(*timed); ok {
		t.report(m)
	}
	return counts.Ops, m, trial.Finish()
}
