package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
	"github.com/mvtl/mvtl/policies"
)

// reading is one figure that a target applies to.
type reading struct {
	where string
	value float64
}

type relation string

const (
	atLeast relation = "≥"
	atMost  relation = "≤"
	above   relation = ">"
)

// target is met if all of its readings stand in its relation to its bound.
type target struct {
	what     string
	relation relation
	bound    float64
	unit     string
	readings []reading
}

func (t target) holds(value float64) bool {
	value = math.Round(value*100) / 100 // as printed
	switch t.relation {
	case atLeast:
		return value >= t.bound
	case atMost:
		return value <= t.bound
	}
	return value > t.bound
}

// row returns the target's line of the table, or nil if it was not measured.
func (t target) row() []string {
	readings := slices.DeleteFunc(slices.Clone(t.readings), func(r reading) bool { return math.IsNaN(r.value) })
	if len(readings) == 0 {
		return nil
	}
	slices.SortStableFunc(readings, func(a, b reading) int { return cmp.Compare(a.value, b.value) })
	if t.relation == atMost {
		slices.Reverse(readings)
	}
	missed := 0
	for _, r := range readings {
		if !t.holds(r.value) {
			missed++
		}
	}
	verdict := "met"
	if missed > 0 {
		verdict = "**missed**"
		if len(readings) > 1 {
			verdict += fmt.Sprintf(" in %d of %d", missed, len(readings))
		}
	}
	worst, best := readings[0], readings[len(readings)-1]
	return []string{
		t.what, fmt.Sprintf("%s %g%s", t.relation, t.bound, t.unit), verdict, worst.where,
		with(worst.value, t.unit), with(best.value, t.unit),
	}
}

// over takes a reading of the default peer's cell for each workload and shape.
func over(shapes []suite.Shape, figure func(suite.Cell) float64, workloads ...string) []reading {
	var readings []reading
	for _, w := range workloads {
		for _, shape := range shapes {
			readings = append(readings, reading{w + ", " + label(shape), figure(at(w, peers.Default, shape))})
		}
	}
	return readings
}

var (
	one      = []suite.Shape{suite.One}
	two      = []suite.Shape{suite.Two}
	oneTwo   = []suite.Shape{suite.One, suite.Two}
	usual    = []suite.Shape{suite.One, suite.Two, suite.Crowd}
	alone    = []suite.Shape{suite.One, {Procs: 2, Goroutines: 1}}
	onePair  = []suite.Shape{{Procs: 1, Goroutines: 2}, suite.Two}
	clashing = []suite.Shape{{Procs: 2, Goroutines: 64}, suite.Crowd}
)

func (r *Results) against(peer string) func(suite.Cell) float64 {
	return func(c suite.Cell) float64 { return r.speedup(c, at(c.Workload, peer, c.Shape)) }
}

func (r *Results) timeOver(peer string) func(suite.Cell) float64 {
	return func(c suite.Cell) float64 { return 1 / r.against(peer)(c) }
}

func (r *Results) metric(unit string, per float64) func(suite.Cell) float64 {
	return func(c suite.Cell) float64 { return r.median(c, unit) / per }
}

func (r *Results) targets(plan []suite.Workload) []target {
	scaling := func(c suite.Cell) float64 { return r.speedup(c, at(c.Workload, c.Peer, suite.One)) }
	besideTO := func(c suite.Cell) float64 { return r.speedup(c, at("transfer", c.Peer, c.Shape)) }
	perVariable := func(c suite.Cell) float64 { return r.speedup(at("size100000", c.Peer, c.Shape), c) / 10 }
	wholeBytes := func(c suite.Cell) float64 { return math.Round(r.median(c, suite.Bytes)) }
	perWrite := slices.Concat(
		over(oneTwo, r.metric(suite.Allocs, 2), "transfer"), over(oneTwo, r.metric(suite.Allocs, 1), "hot"))
	tail := duration(r.median(at("latency", peers.Default, suite.Crowd), suite.P999))
	var means []reading
	for _, shape := range usual {
		means = append(means, reading{label(shape), r.meanSpeedup(peers.Anacrolix, shape)})
	}
	anacrolix, tl2 := r.against(peers.Anacrolix), r.against(peers.TL2)

	return []target{
		{"Against anacrolix, geometric mean of the five", atLeast, 15, "x", means},
		{"Against anacrolix, each of the five", atLeast, 6, "x", over(usual, anacrolix, suite.Five...)},
		{"Against anacrolix, transfer", atLeast, 8, "x", over(oneTwo, anacrolix, "transfer")},
		{"Against TL2, short transactions", atLeast, 0.8, "x", over(usual, tl2, "transfer", "read8", "paper20", "hot", "disjoint", "zipf")},
		{"Against TL2, long transactions beside a writer", atLeast, 2, "x", over(two, tl2, "reader", "updater")},
		{"Against TL2, 1% long transactions among short ones", atLeast, 2, "x", over(two, tl2, "audit", "longupdate")},
		{"Against one mutex, 2 µs of work", atLeast, 1.6, "x", over(two, r.against(peers.RWMutex), "work")},
		{"From 1 core to 2", atLeast, 1.8, "x", over(two, scaling, "disjoint", "read8")},
		{"Hot variable, 256 goroutines against 1 (p99.9: " + tail + ")", atLeast, 0.5, "x", over([]suite.Shape{suite.Crowd}, scaling, "hot")},
		{"Each fixed policy against anacrolix, transfer", atLeast, 4, "x", r.policiesOnTransfer()},
		{"Against the best fixed policy, every workload", atLeast, 0.8, "x", r.againstBestPolicy(plan)},
		{"Throughput kept beside 1% of TO transactions", atLeast, 0.7, "x", over(usual, besideTO, "beside-to")},
		{"Time of `Load` over an `atomic.Pointer` load", atMost, 3, "x", over(one, r.timeOver(peers.Atomic), "load")},
		{"Time of `Retry` ping-pong over a channel's", atMost, 3, "x", over(onePair, r.timeOver(peers.Channel), "pingpong")},
		{"Size of an idle `Var[int]`", atMost, 80, " B", over(one, wholeBytes, "idle")},
		{"Commit rate of MVTIL minus TO's, 20 operations", above, 0, " points", r.mvtilOverTO()},
		{"Allocations in a `View` or `Load`", atMost, 0, "", over(oneTwo, r.metric(suite.Allocs, 1), "read8", "load")},
		{"Allocations per variable written", atMost, 1, "", perWrite},
		{"Allocations for passing a policy", atMost, 0, "", over(one, r.metric(suite.Allocs, 1), "option")},
		{"Time per variable, 1,000,000 over 100,000", atMost, 2, "x", over(alone, perVariable, "size1000000")},
		{"Heap growth in 10 million commits", atMost, 1, " MiB", over(alone, r.metric(suite.Bytes, 1<<20), "heap", "heap-stalled")},
		{"Further aim: allocations per variable written", atMost, 0, "", perWrite},
		{"Further aim: time of a transfer over a mutex's", atMost, 3, "x", over(oneTwo, r.timeOver(peers.RWMutex), "transfer")},
	}
}

// meanSpeedup is the geometric mean of the default against peer on the five.
func (r *Results) meanSpeedup(peer string, shape suite.Shape) float64 {
	product := 1.0
	for _, w := range suite.Five {
		product *= r.against(peer)(at(w, peers.Default, shape))
	}
	return math.Pow(product, 1/float64(len(suite.Five)))
}

func (r *Results) policiesOnTransfer() (readings []reading) {
	for _, policy := range peers.Policies() {
		for _, shape := range usual {
			readings = append(readings, reading{policy + ", " + label(shape), r.against(peers.Anacrolix)(at("transfer", policy, shape))})
		}
	}
	return readings
}

func (r *Results) againstBestPolicy(plan []suite.Workload) (readings []reading) {
	for _, w := range plan {
		for _, shape := range w.Shapes {
			best := r.fastest(w.Name, peers.Policies(), shape)
			where := fmt.Sprintf("%s, %s, %s", w.Name, label(shape), best)
			readings = append(readings, reading{where, r.against(best)(at(w.Name, peers.Default, shape))})
		}
	}
	return readings
}

// mvtils names the peers that run a variant of MVTIL.
func mvtils() []string {
	return slices.DeleteFunc(peers.Policies(), func(name string) bool { return !strings.HasPrefix(name, "mvtil") })
}

func (r *Results) mvtilOverTO() (readings []reading) {
	for _, policy := range mvtils() {
		for _, shape := range clashing {
			to := r.commitRate(at("paused20", peers.PolicyName(policies.TO()), shape))
			readings = append(readings, reading{policy + ", " + label(shape), r.commitRate(at("paused20", policy, shape)) - to})
		}
	}
	return readings
}

func (r *Results) targetTable(plan []suite.Workload) string {
	t := newTable(4, "what", "target", "verdict", "worst case", "worst", "best")
	for _, target := range r.targets(plan) {
		if row := target.row(); row != nil {
			t.add(row...)
		}
	}
	return t.under("")
}
