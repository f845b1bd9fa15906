package suite

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// The units of [Metrics].
const (
	Time       = "ns/op"            // wall time over the operations of all goroutines
	Background = "ns/background-op" // the same, for transactions that only serve as load
	Runs       = "runs/op"          // runs of a block for each that commits
	Allocs     = "allocs/op"
	P50        = "p50-ns"
	P99        = "p99-ns"
	P999       = "p99.9-ns"
	Slowest    = "max-ns"
	Bytes      = "live-B"
)

// Metrics is one round of a cell, by unit.
type Metrics map[string]float64

// Meter measures one round of a cell. It sets GOMAXPROCS until it is closed.
type Meter struct {
	cell    Cell
	pace    Pace
	procs   int // to restore
	trial   workload.Trial
	workers int

	total                    workload.Counts
	times, background, alloc []float64 // of each slice
	latencies                workload.Histogram
}

// Open sets a cell up and warms it up.
func Open(cell Cell, pace Pace) (*Meter, error) {
	all, workloads := peers.All(), Workloads()
	peer := slices.IndexFunc(all, func(p peers.Peer) bool { return p.Name == cell.Peer })
	w := slices.IndexFunc(workloads, func(w Workload) bool { return w.Name == cell.Workload })
	if peer < 0 || w < 0 && cell.Timed() {
		return nil, fmt.Errorf("%s names an unknown workload or peer", cell)
	}
	m := &Meter{cell: cell, pace: pace.For(cell), procs: runtime.GOMAXPROCS(cell.Procs), workers: cell.Goroutines}
	if !cell.Timed() {
		return m, nil
	}
	m.trial = workloads[w].start(all[peer], cell.Goroutines)
	if r, ok := m.trial.(*rally); ok {
		m.workers = len(r.courts)
	}
	runtime.GC()
	if cell.Peer == peers.Anacrolix && cell.Topic != Sized {
		// It starts a goroutine for each write, and looks half as fast as it is
		// until the runtime has enough of them to reuse.
		pace.Warm = 3 * pace.Round() / 2
	}
	if pace.Warm > 0 {
		m.run(workload.Slice{Time: pace.Warm})
	}
	return m, nil
}

// run returns only when no collection is under way, since that would take a
// core from the cell whose turn is next.
func (m *Meter) run(s workload.Slice) *workload.Result {
	r := workload.Run(m.trial, m.workers, s)
	debug.SetGCPercent(debug.SetGCPercent(-1)) // turning the collector off waits for it
	return r
}

// Slice times the cell once more. A slice in which nothing commits is credited
// with one operation that took all of it, which keeps every ratio finite.
func (m *Meter) Slice() {
	r := m.run(m.pace.Slice)
	m.total.Add(r.Ended)
	m.times = append(m.times, float64(r.Elapsed)/float64(max(r.Ops, 1)))
	m.background = append(m.background, float64(r.Elapsed)/float64(max(r.Background, 1)))
	m.alloc = append(m.alloc, r.Allocs)
	m.latencies.Merge(&r.Latencies)
	if r.Ops == 0 {
		m.latencies.Add(r.Elapsed)
	}
}

// Close checks the workload's invariant, and sums up the slices.
func (m *Meter) Close() (ops int64, _ Metrics, _ error) {
	defer runtime.GOMAXPROCS(m.procs)
	if !m.cell.Timed() {
		metrics, err := probes[m.cell.Workload](fullScale)
		return 1, metrics, err
	}
	ops = max(m.total.Ops, 1)
	metrics := Metrics{Time: typical(m.times), Runs: 1 + float64(m.total.Aborts)/float64(ops), Allocs: typical(m.alloc)}
	if l, ok := m.trial.(workload.Loaded); ok && l.HasBackground() {
		metrics[Background] = typical(m.background)
	}
	if m.pace.Latency {
		for unit, q := range map[string]float64{P50: 0.5, P99: 0.99, P999: 0.999, Slowest: 1} {
			metrics[unit] = float64(max(m.latencies.Quantile(q), time.Nanosecond))
		}
	}
	return ops, metrics, m.trial.Finish()
}

// typical is the mean of the middle half. It ignores the slices that the machine
// interrupted, and unlike the median does not jump when the machine changes
// speed halfway through a round.
func typical(values []float64) (mean float64) {
	cut := (len(values) + 1) / 4
	middle := slices.Sorted(slices.Values(values))[cut : len(values)-cut]
	for _, v := range middle {
		mean += v / float64(len(middle))
	}
	return mean
}
