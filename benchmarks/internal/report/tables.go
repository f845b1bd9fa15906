package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// section is the text of one marked region.
type section struct{ name, text string }

func (r *Results) sections(plan []suite.Workload) []section {
	return []section{
		{"machine", r.machine()},
		{"workloads", r.workloadTables(plan)},
		{"latency", r.latencyTable()},
		{"sizes", r.sizeTable(plan)},
		{"paper", r.paperTables(plan)},
		{"clocks", r.clockTable(plan)},
		{"winners", r.winnerTable(plan)},
		{"mutex", r.mutexTable(plan)},
		{"targets", r.targetTable(plan)},
	}
}

// Text returns the tables for whatever was measured.
func (r *Results) Text(plan []suite.Workload) string {
	var b strings.Builder
	for _, s := range r.sections(plan) {
		if s.text != "" {
			fmt.Fprintf(&b, "## %s\n\n%s", s.name, s.text)
		}
	}
	return b.String()
}

// Verdicts returns the table of targets.
func (r *Results) Verdicts(plan []suite.Workload) string { return r.targetTable(plan) }

// spread is the longer arm of a time's confidence interval, in percent. It is
// infinite if there were too few rounds.
func (r *Results) spread(c suite.Cell) float64 {
	s := r.summary(c, suite.Time)
	return 100 * max(s.Hi-s.Center, s.Center-s.Lo) / s.Center
}

// timeCell writes a time, divided by per, with its confidence interval.
func (r *Results) timeCell(c suite.Cell, per float64) string {
	text := number(r.time(c) / per)
	if spread := r.spread(c); spread < math.Inf(1) {
		text += fmt.Sprintf(" ±%.0f%%", spread)
	}
	return text
}

func (r *Results) machine() string {
	t := newTable(2, "setting", "value")
	for _, s := range r.settings {
		t.add(s.Key, s.Value)
	}
	var spreads []float64
	for cell := range r.samples {
		if spread := r.spread(cell); spread < math.Inf(1) {
			spreads = append(spreads, spread)
		}
	}
	variance := "unknown: a 95% confidence interval needs 6 rounds"
	if n := len(spreads); n > 0 {
		slices.Sort(spreads)
		variance = fmt.Sprintf("of %d intervals, half are within ±%.0f%% and nine in ten within ±%.0f%%", n, spreads[n/2], spreads[n*9/10])
	}
	t.add("variance", variance)
	return t.under("")
}

// grid has a row for each peer and a column for each shape.
func grid(w suite.Workload, figure func(suite.Cell) string, extras ...extra) *table {
	header := []string{"peer"}
	for _, shape := range w.Shapes {
		header = append(header, label(shape))
	}
	for _, e := range extras {
		header = append(header, e.header)
	}
	t := newTable(1, header...)
	for _, peer := range w.Peers {
		row := []string{peer}
		for _, shape := range w.Shapes {
			row = append(row, figure(at(w.Name, peer, shape)))
		}
		for _, e := range extras {
			row = append(row, number(e.figure(at(w.Name, peer, suite.Two))))
		}
		t.add(row...)
	}
	return t
}

// extra is a further column, taken with two goroutines on two cores.
type extra struct {
	header string
	figure func(suite.Cell) float64
}

func (r *Results) workloadTables(plan []suite.Workload) (text string) {
	for _, w := range inGroup(plan, suite.Main) {
		second, about := extra{"allocs", r.metric(suite.Allocs, 1)}, w.About
		if w.Name == "reader" || w.Name == "updater" {
			second = extra{"transfers/µs", r.metric(suite.Background, 1e6)}
			about += " An operation is a long transaction."
		}
		t := grid(w, func(c suite.Cell) string { return r.timeCell(c, 1) }, extra{"aborts", r.metric(suite.Aborts, 1)}, second)
		text += t.under("### " + w.Name + "\n\n" + about)
	}
	return text
}

func inGroup(plan []suite.Workload, g suite.Group) []suite.Workload {
	return slices.DeleteFunc(slices.Clone(plan), func(w suite.Workload) bool { return w.Group != g })
}

func named(plan []suite.Workload, name string) suite.Workload {
	return plan[slices.IndexFunc(plan, func(w suite.Workload) bool { return w.Name == name })]
}

func writeSweep(plan []suite.Workload) []suite.Workload {
	return slices.DeleteFunc(slices.Clone(plan), func(w suite.Workload) bool { return !strings.HasPrefix(w.Name, "writes") })
}

// sweep has a row for each peer and a column for each workload and shape.
func sweep(workloads []suite.Workload, header func(suite.Workload, suite.Shape) string, figure func(suite.Workload, suite.Cell) string) *table {
	headers := []string{"peer"}
	for _, w := range workloads {
		for _, shape := range w.Shapes {
			headers = append(headers, header(w, shape))
		}
	}
	t := newTable(1, headers...)
	for _, peer := range workloads[0].Peers {
		row := []string{peer}
		for _, w := range workloads {
			for _, shape := range w.Shapes {
				row = append(row, figure(w, at(w.Name, peer, shape)))
			}
		}
		t.add(row...)
	}
	return t
}

func (r *Results) sizeTable(plan []suite.Workload) string {
	return sweep(inGroup(plan, suite.Sized),
		func(w suite.Workload, s suite.Shape) string {
			return fmt.Sprintf("%s, %dP", whole(float64(w.Param)), s.Procs)
		},
		func(w suite.Workload, c suite.Cell) string { return r.timeCell(c, float64(w.Param)) },
	).under("Nanoseconds per variable, by the number of variables in the transaction.")
}

func (r *Results) paperTables(plan []suite.Workload) string {
	figure := func(c suite.Cell) string {
		if math.IsNaN(r.time(c)) {
			return absent
		}
		return fmt.Sprintf("%s (%.1f%%)", r.timeCell(c, 1e3), r.commitRate(c))
	}
	const units = " Microseconds per commit, and the commit rate."
	return grid(named(plan, "paused20"), figure).under("`paused20`: 20 operations, 25% writes."+units) +
		grid(named(plan, "paused8"), figure).under("`paused8`: 8 operations, 50% writes."+units) +
		sweep(writeSweep(plan),
			func(w suite.Workload, _ suite.Shape) string { return fmt.Sprintf("%d%% writes", w.Param) },
			func(_ suite.Workload, c suite.Cell) string { return figure(c) },
		).under("`writes0` to `writes100`: 20 operations, 2P 90G."+units)
}

func (r *Results) latencyTable() string {
	t := newTable(1, "peer", "median", "p99.9", "slowest")
	for _, peer := range []string{peers.Default, peers.TL2, peers.Anacrolix, peers.RWMutex} {
		row := []string{peer}
		for _, unit := range []string{suite.P50, suite.P999, suite.Slowest} {
			row = append(row, duration(r.median(at("latency", peer, suite.Crowd), unit)))
		}
		t.add(row...)
	}
	return t.under("")
}

// ratioTable compares two peers' throughput wherever both ran a main workload.
func (r *Results) ratioTable(plan []suite.Workload, a, b string) *table {
	t := newTable(1, "workload", "1 core", "2 cores", "256 goroutines")
	for _, w := range inGroup(plan, suite.Main) {
		row := []string{w.Name, absent, absent, absent}
		for _, shape := range w.Shapes {
			column := shape.Procs
			if shape == suite.Crowd {
				column = 3
			}
			x, y := at(w.Name, a, shape), at(w.Name, b, shape)
			if row[column] = with(r.speedup(x, y), "x"); row[column] != absent && !r.differ(x, y) {
				row[column] = "~" + row[column]
			}
		}
		t.add(row...)
	}
	return t
}

const tilde = " A ~ marks a difference that is not significant."

func (r *Results) clockTable(plan []suite.Workload) string {
	return r.ratioTable(plan, peers.LocalClock, peers.SharedClock).under("Throughput with the local clock over that with the shared clock." + tilde)
}

func (r *Results) mutexTable(plan []suite.Workload) string {
	return r.ratioTable(plan, peers.Default, peers.RWMutex).under("Throughput of the default over that of one `sync.RWMutex`: below 1x, the mutex wins." + tilde)
}

func (r *Results) winnerTable(plan []suite.Workload) string {
	t := newTable(4, "workload", "shape", "best fixed policy", "level with it", "default against it")
	for _, w := range plan {
		for _, shape := range w.Shapes {
			best := r.fastest(w.Name, peers.Policies(), shape)
			if best == "" {
				continue
			}
			winner, own := at(w.Name, best, shape), at(w.Name, peers.Default, shape)
			level := slices.DeleteFunc(peers.Policies(), func(peer string) bool {
				c := at(w.Name, peer, shape)
				return peer == best || math.IsNaN(r.time(c)) || r.differ(c, winner)
			})
			others := strings.Join(level, ", ")
			if len(level) == len(peers.Policies())-1 {
				others = "all"
			}
			t.add(w.Name, label(shape), best, others, with(r.speedup(own, winner), "x"))
		}
	}
	return t.under("")
}

// headlined is what the README shows.
var (
	headlined     = append(slices.Clone(suite.Five), "work")
	headlinePeers = []string{peers.Default, peers.TL2, peers.Anacrolix, peers.MemDB, peers.RWMutex}
)

func (r *Results) headline() string {
	t := newTable(1, "ns per transaction", "mvtl", "bare TL2", "anacrolix/stm", "go-memdb", "`sync.RWMutex`")
	for i, what := range []string{
		"transfer between 2 of 1,024", "read 8 of 1,024", "20 operations on 10,000", "increment one variable",
		"transfers, 1% read all", "transfer with 2 µs of work",
	} {
		row := []string{what}
		for _, peer := range headlinePeers {
			row = append(row, number(r.time(at(headlined[i], peer, suite.Two))))
		}
		t.add(row...)
	}
	mean := func(peer string) string { return with(r.meanSpeedup(peer, suite.Two), "x") }
	return t.under(fmt.Sprintf("Two goroutines on two cores (%s, %s). Over the first five rows, mvtl has %s the\n"+
		"throughput of anacrolix/stm %s, %s that of a bare TL2 and %s that of one mutex (geometric means).",
		r.setting("cpu"), r.setting("go"), mean(peers.Anacrolix), r.setting("anacrolix"), mean(peers.TL2), mean(peers.RWMutex))) +
		"![Throughput of each library on six workloads](" + plotDir + "/libraries.svg)\n"
}
