package suite

import (
	"slices"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/policies"
)

// The topics. Those that begin with "locking" judge the locking path.
const (
	LockingCost    = "locking-cost"
	LockingYield   = "locking-yield"
	LockingWork    = "locking-work"
	LockingSkew    = "locking-skew"
	LockingScan    = "locking-scan"
	LockingLong    = "locking-long"
	LockingFive    = "locking-five"
	LockingOverlap = "locking-overlap"
	Study          = "study"
	Libraries      = "libraries"
	Basics         = "basics"
	Scaling        = "scaling"
	Bystanders     = "bystanders"
	Latency        = "latency"
	Clocks         = "clocks"
	Sweeps         = "sweeps"
	Sized          = "sizes"
	Memory         = "memory"
)

// Lists that the plan and the report share.
var (
	// Five names the workloads of the root package's benchmarks.
	Five = []string{"transfer", "read8", "paper20", "hot", "audit"}
	// Headlined is what the README shows.
	Headlined = append(slices.Clone(Five), "work")
	// TO names the peer that runs mvtl under that policy.
	TO = peers.PolicyName(policies.TO())
	// EveryPolicy is the default, and then the fixed policies.
	EveryPolicy = append([]string{peers.Default}, peers.Policies()...)
	// EveryLibrary is the default, and then whatever else can run any table.
	EveryLibrary = []string{peers.Default, peers.TL2, peers.Anacrolix, peers.MemDB, peers.RWMutex, peers.Ordered}
)

// Plan is a list of comparisons.
type Plan []Comparison

// Full returns everything that is measured.
func Full() Plan {
	var p Plan
	p.locking()
	p.study()
	p.libraries()
	p.basics()
	p.sweeps()
	p.sizes()
	p.memory()
	return p
}

// Cells returns the cells of every comparison.
func (p Plan) Cells() (cells []Cell) {
	for _, c := range p {
		cells = append(cells, c.Cells...)
	}
	return cells
}

// On returns the comparisons of one topic.
func (p Plan) On(topic string) Plan {
	return p.Filter(func(c Cell) bool { return c.Topic == topic })
}

// Filter returns the plan with only the cells that keep accepts.
func (p Plan) Filter(keep func(Cell) bool) (kept Plan) {
	for _, c := range p {
		c.Cells = slices.DeleteFunc(slices.Clone(c.Cells), func(c Cell) bool { return !keep(c) })
		if len(c.Cells) > 0 {
			kept = append(kept, c)
		}
	}
	return kept
}

func (p *Plan) add(pace Pace, cells ...Cell) { *p = append(*p, Comparison{cells, pace}) }

// among adds a comparison of the named peers for each workload.
func (p *Plan) among(names []string, topic string, shape Shape, pace Pace, workloads ...string) {
	for _, w := range workloads {
		var cells []Cell
		for _, peer := range names {
			cells = append(cells, Cell{topic, w, peer, shape})
		}
		p.add(pace, cells...)
	}
}

// across adds a comparison of one peer with itself in two shapes.
func (p *Plan) across(from, to Shape, topic, peer string, pace Pace, workload string) {
	p.add(pace, Cell{topic, workload, peer, from}, Cell{topic, workload, peer, to})
}

func (p *Plan) locking() {
	tl2, mutex := []string{peers.TL2, peers.Default}, []string{peers.Mutex, peers.Default}
	p.among(EveryPolicy, LockingCost, Alone, brief(most, 8), "transfer")
	p.among(EveryPolicy, LockingCost, Alone, brief(most, 8).warming(50*ms), "paper20")
	p.among(mutex, LockingYield, Thousand, yielding(many, 3, 40*ms), "counter-yield")
	p.among(mutex, LockingWork, Thousand, crowded(few, 200*ms).awaiting(1100*ms), "counter-work")
	for _, peer := range EveryPolicy {
		p.across(Two, Crowd, LockingSkew, peer, crowded(many, 40*ms), "zipf")
	}
	for _, peer := range []string{peers.Default, TO} {
		p.add(sustained(many, 4, 20*ms).warming(100*ms), Cell{LockingScan, "scan-view", peer, Two}, Cell{LockingScan, "scan", peer, Two})
	}
	p.among(tl2, LockingLong, Two, sustained(most, 20, 4*ms), "longupdate")
	p.among(tl2, LockingFive, Two, brief(most, 22), Five...)
	// A crowd of long blocks can take half a second to jam, and settles only once
	// each goroutine has lost a conflict. The default gets the longer wait.
	for _, w := range []string{"overlap", "counter-work"} {
		p.across(Alone, Many, LockingOverlap, peers.Default, crowded(few, 120*ms).leading(400*ms), w)
		for _, peer := range peers.Policies() {
			p.across(Alone, Many, LockingOverlap, peer, crowded(fewest, 45*ms).leading(200*ms), w)
		}
	}
}

// study has the workloads on which a policy has a chance to beat the default,
// and transfer, on which none should.
func (p *Plan) study() {
	paused, busy := yielding(few, 2, 40*ms).withLatency(), sustained(few, 3, 25*ms).withLatency()
	p.among(EveryPolicy, Study, Two, brief(few, 10).withLatency(), "transfer")
	p.among(EveryPolicy, Study, Two, busy, "hot-work")
	p.among(EveryPolicy, Study, Two, busy.warming(70*ms), "scan-mixed")
	p.among(EveryPolicy, Study, Shape{2, 16}, paused, "hot-pause", "blind")
	p.among(EveryPolicy, Study, Many, paused, "paused20")
	p.among(EveryPolicy, Study, Shape{2, 8}, yielding(few, 2, 80*ms).withLatency(), "important")
}

// libraries has the peers that allocate.
func (p *Plan) libraries() {
	pace, anacrolix := sustained(few, 2, 15*ms), []string{peers.Default, peers.Anacrolix}
	p.among(EveryLibrary, Libraries, Two, pace, append(slices.Clone(Headlined), "vacation")...)
	p.among(anacrolix, Libraries, One, pace, Five...)
	p.among(anacrolix, Libraries, Crowd, crowded(few, 40*ms), Five...)
	p.among([]string{peers.Default, peers.Anacrolix, peers.MemDB}, Libraries, Two, pace, "pingpong")
	p.among(anacrolix, Libraries, Two, pace, "load")
	p.among([]string{peers.Default, peers.TL2, peers.Anacrolix, peers.RWMutex}, Latency, Crowd, crowded(few, 120*ms).withLatency(), "hot")
}

// basics has the default beside TL2, the standard library and itself.
func (p *Plan) basics() {
	three, short, crowd := []string{peers.Default, peers.TL2, peers.RWMutex}, brief(few, 10), crowded(few, 40*ms)
	for _, w := range append(slices.Clone(Headlined), "disjoint", "zipf", "longupdate", "vacation") {
		p.among(three, Basics, One, brief(few, 4), w)
		p.among(three, Basics, Two, short, w)
		p.among(three, Basics, Crowd, crowd, w)
	}
	// With fewer cores than goroutines, these two would measure the scheduler.
	p.among(three, Basics, Two, sustained(few, 3, 10*ms), "reader", "updater")
	for _, shape := range []Shape{{1, 2}, Two} {
		p.among([]string{peers.Default, peers.Channel, peers.RWMutex}, Basics, shape, short, "pingpong")
	}
	for _, shape := range []Shape{One, Two} {
		p.among([]string{peers.Default, peers.Atomic, peers.RWMutex}, Basics, shape, short, "load")
		p.among([]string{peers.SharedClock, peers.LocalClock}, Clocks, shape, short, "transfer", "read8", "hot", "disjoint")
	}
	p.across(One, Two, Scaling, peers.Default, brief(many, 15), "disjoint")
	p.across(One, Two, Scaling, peers.Default, brief(many, 15), "read8")
	p.across(One, Crowd, Scaling, peers.Default, crowded(many, 40*ms), "hot")
	for _, c := range []struct {
		Shape
		Pace
	}{{One, short}, {Two, brief(many, 15)}, {Crowd, crowded(many, 40*ms)}} {
		p.add(c.Pace, Cell{Bystanders, "transfer", peers.Default, c.Shape}, Cell{Bystanders, "beside-to", peers.Default, c.Shape})
	}
}

// The shapes and peers of the paper's sweeps.
var (
	Clients      = []Shape{{2, 4}, {2, 16}, Many, Crowd}
	WriteClients = Shape{2, 90}
	MVTIL        = []string{"mvtil-early", "mvtil-late"}
	Swept        = append([]string{peers.Default, peers.RWMutex, TO, peers.PolicyName(policies.Pessimistic())}, MVTIL...)
)

// sweeps follows §8.4.1 to §8.4.3 of the paper.
func (p *Plan) sweeps() {
	pace := yielding(few, 1, 25*ms)
	for _, shape := range Clients {
		p.among(Swept, Sweeps, shape, pace, "paused20", "paused8")
	}
	for _, percent := range WritePercents {
		p.among(Swept, Sweeps, WriteClients, pace, Writes(percent))
	}
}

func (p *Plan) sizes() {
	pace, small := sustained(few, 1, 15*ms), len(Sizes)-2
	for _, n := range Sizes[:small] {
		p.among([]string{peers.Default, peers.TL2, peers.Anacrolix, peers.RWMutex}, Sized, One, pace, Size(n))
	}
	for _, peer := range []string{peers.Default, peers.TL2} {
		p.add(pace, Cell{Sized, Size(Sizes[small]), peer, One}, Cell{Sized, Size(Sizes[small+1]), peer, One})
	}
}

func (p *Plan) memory() {
	own, once := []string{peers.Default}, Pace{Rounds: 1}
	p.among(own, Memory, One, once, "option", "idle", "heap", "heap-stalled")
	p.among(own, Memory, Alone, once, "heap", "heap-stalled")
}
