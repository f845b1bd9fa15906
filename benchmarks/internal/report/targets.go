package report

import (
	"math"
	"slices"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

var (
	one    = []suite.Shape{suite.One}
	two    = []suite.Shape{suite.Two}
	oneTwo = []suite.Shape{suite.One, suite.Two}
	usual  = []suite.Shape{suite.One, suite.Two, suite.Crowd}
	own    = []string{peers.Default}
)

// A gauge reads a figure off a cell, and off others of its comparison.
type gauge func(suite.Cell) series

// each takes a reading for each peer, workload and shape.
func each(topic string, names []string, shapes []suite.Shape, read gauge, workloads ...string) (readings []reading) {
	for _, w := range workloads {
		for _, shape := range shapes {
			for _, peer := range names {
				where := w + ", " + label(shape)
				if len(names) > 1 || peer != peers.Default {
					where += ", " + peer
				}
				readings = append(readings, reading{where, read(at(topic, w, peer, shape))})
			}
		}
	}
	return readings
}

// meanOf returns the geometric mean of readings, as a reading.
func meanOf(where string, readings []reading) []reading {
	var parts []series
	for _, r := range readings {
		parts = append(parts, r.series)
	}
	return []reading{{where, geomean(parts)}}
}

// against is a cell's throughput over that of another peer.
func (r *Results) against(peer string) gauge {
	return func(c suite.Cell) series { return r.speedup(c, at(c.Topic, c.Workload, peer, c.Shape)) }
}

func (r *Results) timeOver(peer string) gauge {
	return func(c suite.Cell) series { return r.speedup(at(c.Topic, c.Workload, peer, c.Shape), c) }
}

// kept is a cell's rate over that of its comparison's baseline.
func (r *Results) kept(unit string) gauge {
	return func(c suite.Cell) series { return r.ratio(r.baselines[c], c, unit) }
}

func (r *Results) metric(unit string, per float64) gauge {
	return func(c suite.Cell) series { return r.samples[c][unit].over(per) }
}

func (r *Results) lockingTargets() []target {
	var (
		alone, thousand = []suite.Shape{suite.Alone}, []suite.Shape{suite.Thousand}
		kept            = r.kept(suite.Time)
		fixed           = func(read gauge) []reading {
			return each(suite.LockingCost, peers.Policies(), alone, read, "transfer", "paper20")
		}
		scans = func(unit string) []reading {
			return each(suite.LockingScan, []string{peers.Default, suite.TO}, two, r.kept(unit), "scan")
		}
		serial = func(names []string) []reading {
			slowdown := func(c suite.Cell) series { return r.speedup(r.baselines[c], c) }
			return each(suite.LockingOverlap, names, []suite.Shape{suite.Many}, slowdown, "overlap", "counter-work")
		}
		cost = fixed(r.timeOver(peers.Default))
		five = each(suite.LockingFive, own, two, kept, suite.Five...)
	)
	return []target{
		{"Uncontended transfer and paper20 under each fixed policy, time over the default's: geometric mean", atMost, 2.5, "x", meanOf("all", cost)},
		{"The same: each", atMost, 3.5, "x", cost},
		{"The same: allocations", atMost, 0, "", fixed(r.metric(suite.Allocs, 1))},
		{"1,000 goroutines yield between `Get` and `Set` of one variable, against a mutex", atLeast, 0.25, "x",
			each(suite.LockingYield, own, thousand, kept, "counter-yield")},
		{"The same, with 1 ms of work in place of the yield", atLeast, 0.7, "x", each(suite.LockingWork, own, thousand, kept, "counter-work")},
		{"Transfers on skewed keys, 256 goroutines against 2, under every policy", atLeast, 0.5, "x",
			each(suite.LockingSkew, suite.EveryPolicy, []suite.Shape{suite.Crowd}, kept, "zipf")},
		{"A block reads 20,000 variables and writes one, beside a writer, against a `View`: the writer's rate", atLeast, 0.6, "x", scans(suite.Background)},
		{"The same: the block's rate", atLeast, 0.5, "x", scans(suite.Time)},
		{"1% long updates among short ones, against TL2", atLeast, 1, "x", each(suite.LockingLong, own, two, kept, "longupdate")},
		{"The five against TL2, geometric mean", atLeast, 0.85, "x", meanOf(label(suite.Two), five)},
		{"The same: further aim", atLeast, 1, "x", meanOf(label(suite.Two), five)},
		{"Long blocks that overlap on 64 goroutines, time over that of one after another", atMost, 1.25, "x", serial(own)},
		{"The same, under each fixed policy", atMost, 1.25, "x", serial(peers.Policies())},
	}
}

func (r *Results) otherTargets() []target {
	var (
		anacrolix, tl2, kept = r.against(peers.Anacrolix), r.against(peers.TL2), r.kept(suite.Time)
		basics               = func(shapes []suite.Shape, read gauge, workloads ...string) []reading {
			return each(suite.Basics, own, shapes, read, workloads...)
		}
		perWrite    = slices.Concat(basics(oneTwo, r.metric(suite.Allocs, 2), "transfer"), basics(oneTwo, r.metric(suite.Allocs, 1), "hot"))
		perVariable = func(c suite.Cell) series { return r.speedup(r.baselines[c], c).over(10) }
		wholeBytes  = func(c suite.Cell) series { return r.samples[c][suite.Bytes].apply(math.Round) }
		aboveTO     = func(c suite.Cell) series {
			return r.commitRate(c).combine(r.commitRate(at(c.Topic, c.Workload, suite.TO, c.Shape)), func(a, b float64) float64 { return a - b })
		}
		means []reading
	)
	for _, shape := range usual {
		means = append(means, reading{label(shape), r.meanOfFive(suite.Libraries, peers.Anacrolix, shape)})
	}
	return []target{
		{"Against anacrolix, geometric mean of the five", atLeast, 15, "x", means},
		{"Against anacrolix, each of the five", atLeast, 6, "x", each(suite.Libraries, own, usual, anacrolix, suite.Five...)},
		{"Against anacrolix, transfer", atLeast, 8, "x", each(suite.Libraries, own, oneTwo, anacrolix, "transfer")},
		{"Against TL2, short transactions", atLeast, 0.8, "x", basics(usual, tl2, "transfer", "read8", "paper20", "hot", "disjoint", "zipf")},
		{"Against TL2, long transactions beside a writer", atLeast, 2, "x", basics(two, tl2, "reader", "updater")},
		{"Against one mutex, 2 µs of work", atLeast, 1.6, "x", basics(two, r.against(peers.RWMutex), "work")},
		{"From 1 core to 2", atLeast, 1.8, "x", each(suite.Scaling, own, two, kept, "disjoint", "read8")},
		{"Hot variable, 256 goroutines against 1", atLeast, 0.5, "x", each(suite.Scaling, own, []suite.Shape{suite.Crowd}, kept, "hot")},
		{"Against the best fixed policy, each workload of the study", atLeast, 0.8, "x", r.againstBestPolicy()},
		{"Throughput kept beside 1% of TO transactions", atLeast, 0.7, "x", each(suite.Bystanders, own, usual, kept, "beside-to")},
		{"Time of `Load` over an `atomic.Pointer` load", atMost, 3, "x", basics(one, r.timeOver(peers.Atomic), "load")},
		{"Time of `Retry` ping-pong over a channel's", atMost, 3, "x",
			basics([]suite.Shape{{Procs: 1, Goroutines: 2}, suite.Two}, r.timeOver(peers.Channel), "pingpong")},
		{"Size of an idle `Var[int]`", atMost, 80, " B", each(suite.Memory, own, one, wholeBytes, "idle")},
		{"Commit rate of MVTIL minus TO's, 20 operations", above, 0, " points",
			each(suite.Sweeps, suite.MVTIL, []suite.Shape{suite.Many, suite.Crowd}, aboveTO, "paused20")},
		{"Allocations in a `View` or `Load`", atMost, 0, "", basics(oneTwo, r.metric(suite.Allocs, 1), "read8", "load")},
		{"Allocations per variable written", atMost, 1, "", perWrite},
		{"Allocations for passing a policy", atMost, 0, "", each(suite.Memory, own, one, r.metric(suite.Allocs, 1), "option")},
		{"Time per variable, 1,000,000 over 100,000", atMost, 2, "x", each(suite.Sized, own, one, perVariable, suite.Size(1_000_000))},
		{"Heap growth in 10 million commits", atMost, 1, " MiB",
			each(suite.Memory, own, []suite.Shape{suite.One, suite.Alone}, r.metric(suite.Bytes, 1<<20), "heap", "heap-stalled")},
		{"Further aim: allocations per variable written", atMost, 0, "", perWrite},
		{"Further aim: time of a transfer over a mutex's", atMost, 3, "x", basics(oneTwo, r.timeOver(peers.RWMutex), "transfer")},
	}
}

// meanOfFive is the geometric mean of the default against peer on the five.
func (r *Results) meanOfFive(topic, peer string, shape suite.Shape) series {
	return meanOf("", each(topic, own, []suite.Shape{shape}, r.against(peer), suite.Five...))[0].series
}

func (r *Results) againstBestPolicy() (readings []reading) {
	for _, c := range r.plan.On(suite.Study) {
		if best, ok := r.best(c.Cells[1:], suite.Time); ok {
			readings = append(readings, reading{best.Workload + ", " + best.Peer, r.speedup(c.Cells[0], best)})
		}
	}
	return readings
}
