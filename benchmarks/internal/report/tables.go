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

func (r *Results) sections() []section {
	return []section{
		{"machine", r.machine()},
		{"latency", r.latencyTable()},
		{"clocks", r.ratioTable(suite.Clocks, peers.LocalClock, peers.SharedClock).under("Throughput with the local clock over that with the shared clock.")},
		{"mutex", r.ratioTable(suite.Basics, peers.Default, peers.RWMutex).under("Throughput of the default over that of one `sync.RWMutex`: below 1x, the mutex wins.")},
		{"winners", r.winnerTables()},
		{"targets", targetTable(r.otherTargets())},
		{"locking", targetTable(r.lockingTargets())},
	}
}

// Text returns the tables for whatever was measured.
func (r *Results) Text() string {
	var b strings.Builder
	b.WriteString(r.topicTables())
	for _, s := range r.sections() {
		if s.text != "" && s.name != "machine" {
			fmt.Fprintf(&b, "## %s\n\n%s", s.name, s.text)
		}
	}
	return b.String()
}

// Verdicts returns the tables of targets.
func (r *Results) Verdicts() string {
	return targetTable(r.otherTargets()) + targetTable(r.lockingTargets())
}

func (r *Results) machine() string {
	t := newTable(2, "setting", "value")
	for _, s := range r.settings {
		t.add(s.Key, s.Value)
	}
	var spreads []float64
	for cell, baseline := range r.baselines {
		if spread := r.speedup(cell, baseline).spread(); cell != baseline && spread < math.Inf(1) {
			spreads = append(spreads, spread)
		}
	}
	variance := "unknown: a 95% confidence interval needs 6 rounds"
	if n := len(spreads); n > 0 {
		slices.Sort(spreads)
		variance = fmt.Sprintf("of %d ratios of throughput, half are within ±%.0f%% and nine in ten within ±%.0f%%", n, spreads[n/2], spreads[n*9/10])
	}
	t.add("variance", variance)
	return t.under("")
}

func (r *Results) latencyTable() string {
	t := newTable(1, "peer", "median", "p99.9", "slowest")
	for _, c := range r.plan.On(suite.Latency).Cells() {
		t.add(c.Peer, duration(r.median(c, suite.P50)), duration(r.median(c, suite.P999)), duration(r.median(c, suite.Slowest)))
	}
	return t.under("")
}

// ratioTable compares two peers' throughput on each workload of a topic.
func (r *Results) ratioTable(topic, a, b string) *table {
	t := newTable(1, "workload", "1 core", "2 cores", "256 goroutines")
	for _, w := range suite.Workloads() {
		row := []string{w.Name, absent, absent, absent}
		for _, c := range r.plan.On(topic).Cells() {
			if c.Workload != w.Name || c.Peer != a {
				continue
			}
			column := c.Procs
			if c.Shape == suite.Crowd {
				column = 3
			}
			row[column] = r.against(b)(c).text("x")
		}
		t.add(row...)
	}
	return t.withoutEmptyColumns()
}

func (r *Results) headline() string {
	t := newTable(1, "ns per transaction", "mvtl", "bare TL2", "anacrolix/stm", "go-memdb", "`sync.RWMutex`")
	for i, what := range []string{
		"transfer between 2 of 1,024", "read 8 of 1,024", "20 operations on 10,000", "increment one variable",
		"transfers, 1% read all", "transfer with 2 µs of work",
	} {
		row := []string{what}
		for _, peer := range []string{peers.Default, peers.TL2, peers.Anacrolix, peers.MemDB, peers.RWMutex} {
			row = append(row, number(r.median(at(suite.Libraries, suite.Headlined[i], peer, suite.Two), suite.Time)))
		}
		t.add(row...)
	}
	mean := func(topic, peer string) string { return with(r.meanOfFive(topic, peer, suite.Two).median(), "x") }
	return t.under(fmt.Sprintf("Two goroutines on two cores (%s, %s). Over the first five rows, mvtl has %s the\n"+
		"throughput of anacrolix/stm %s, %s that of a bare TL2 and %s that of one mutex (geometric means of paired ratios).",
		r.setting("cpu"), r.setting("go"), mean(suite.Libraries, peers.Anacrolix), r.setting("anacrolix"),
		mean(suite.LockingFive, peers.TL2), mean(suite.Libraries, peers.RWMutex))) +
		"![Throughput of each library on six workloads](" + plotDir + "/libraries.svg)\n"
}
