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
	uses, _ := r.winnerTables()
	return []section{
		{"machine", r.machine()},
		{"latency", r.latencyTable()},
		{"clocks", r.ratioTable(suite.Clocks, peers.LocalClock, peers.SharedClock).under("Throughput with the local clock over that with the shared clock.")},
		{"mutex", r.ratioTable(suite.Basics, peers.Default, peers.RWMutex).under("Throughput of the default over that of one `sync.RWMutex`: below 1x, the mutex wins.")},
		{"winners", uses},
		{"targets", targetTable(r.otherTargets())},
		{"locking", targetTable(r.lockingTargets())},
	}
}

// Text returns the tables for whatever was measured.
func (r *Results) Text() string {
	var b strings.Builder
	b.WriteString(r.topicTables() + r.choicesTable())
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

// headline has the cases that the library is for, and then those that it loses.
func (r *Results) headline() string {
	t := newTable(2, "Case", "Beside", "Throughput of mvtl")
	add := func(what, beside string, s series) { t.add(what, beside, with(s.median(), "x")) }
	against := func(peer, workload string) series {
		return r.against(peer)(at(suite.Basics, workload, peers.Default, suite.Two))
	}
	const mutex = "one `sync.RWMutex`"

	add("Transactions that each compute for 2 µs", mutex, against(peers.RWMutex, "work"))
	add("64 goroutines, whose transactions pause at each step", mutex,
		r.against(peers.RWMutex)(at(suite.Sweeps, "paused20", peers.Default, suite.Many)))
	add("Short transactions, over five workloads", "anacrolix/stm "+r.setting("anacrolix"), r.meanOfFive(suite.Libraries, peers.Anacrolix, suite.Two))
	add("The same", "go-memdb", r.meanOfFive(suite.Libraries, peers.MemDB, suite.Two))
	add("The same", "a bare TL2: an STM with no snapshots or waiting", r.meanOfFive(suite.LockingFive, peers.TL2, suite.Two))
	add("The same", mutex, r.meanOfFive(suite.Libraries, peers.RWMutex, suite.Two))
	add("Two goroutines that wake each other in turn", "channels", against(peers.Channel, "pingpong"))
	return t.under(fmt.Sprintf("These ran on two cores (%s, %s), with two goroutines unless the row says otherwise.\nBelow 1x, mvtl loses.", r.setting("cpu"), r.setting("go"))) +
		"![Throughput of each library on six workloads](" + plotDir + "/libraries.svg)\n"
}
