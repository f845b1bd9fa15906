// Package suite lists what the comparison measures, and measures it.
package suite

import (
	"fmt"
	"slices"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// Shape is the parallelism of a cell.
type Shape struct{ Procs, Goroutines int }

// The usual shapes.
var (
	One   = Shape{1, 1}
	Two   = Shape{2, 2}
	Crowd = Shape{2, 256}
)

// Cell is one workload on one peer in one shape.
type Cell struct {
	Workload, Peer string
	Shape
}

// String returns the cell's name as the Go benchmark format has it.
func (c Cell) String() string {
	return fmt.Sprintf("workload=%s/peer=%s/goroutines=%d-%d", c.Workload, c.Peer, c.Goroutines, c.Procs)
}

// Group says how a workload is reported.
type Group int

// The groups.
const (
	Main   Group = iota // a table of its own
	Paused              // the sweeps of the paper
	Sized               // the sweep of transaction size
	Other
)

// Workload is a row of the plan.
type Workload struct {
	Name, About string
	Group       Group
	Peers       []string
	Shapes      []Shape
	Param       int // the swept value: variables, or percent of writes

	stretch int // further multiples of the cell time that it needs
	start   func(p peers.Peer, goroutines int) workload.Trial
	// probe replaces start for a figure that is not a time. It runs once.
	probe func() (Metrics, error)
}

// Five names the workloads of the root package's benchmarks.
var Five = []string{"transfer", "read8", "paper20", "hot", "audit"}

const pause = 10 * time.Microsecond

func onTable(spec workload.Spec) func(peers.Peer, int) workload.Trial {
	return func(p peers.Peer, goroutines int) workload.Trial { return spec.Start(p.Table, goroutines) }
}

// Plan returns every workload.
func Plan() []Workload {
	var (
		libraries = []string{peers.Default, peers.TL2, peers.Anacrolix, peers.MemDB, peers.RWMutex, peers.Ordered}
		clocks    = []string{peers.LocalClock, peers.SharedClock}
		everyone  = slices.Concat(libraries, peers.Policies())
		clocked   = slices.Concat(everyone, clocks)
		usual     = []Shape{One, Two, Crowd}
		own       = []string{peers.Default}
	)
	plan := []Workload{
		{Name: "transfer", About: "Move 1 between 2 of 1,024 variables.",
			Peers: clocked, Shapes: usual, start: onTable(workload.Transfer())},
		{Name: "read8", About: "Add up 8 of 1,024 variables, in a `View`, which has no policy.",
			Peers: slices.Concat(libraries, clocks), Shapes: usual, start: onTable(workload.Read8())},
		{Name: "paper20", About: "20 operations on 10,000 variables, 25% of them blind writes.",
			Peers: clocked, Shapes: usual, start: onTable(workload.Paper20())},
		{Name: "hot", About: "Increment one variable.",
			Peers: clocked, Shapes: usual, start: onTable(workload.Hot())},
		{Name: "audit", About: "Transfers, and 1% of transactions add up all 1,024 variables.",
			Peers: clocked, Shapes: usual, start: onTable(workload.Audit())},
		{Name: "disjoint", About: "Transfers among 16 variables of each goroutine's own.",
			Peers: clocked, Shapes: usual, start: onTable(workload.Disjoint())},
		{Name: "zipf", About: "Transfers whose variables follow a Zipf distribution of skew 0.99.",
			Peers: everyone, Shapes: usual, start: onTable(workload.Zipf())},
		{Name: "work", About: "Transfers with 2 µs of computation between the reads and the writes.",
			Peers: everyone, Shapes: usual, start: onTable(workload.Work(2 * time.Microsecond))},
		{Name: "longupdate", About: "Transfers, and 1% of them first read all 1,024 variables.",
			Peers: everyone, Shapes: usual, start: onTable(workload.LongUpdate())},
		// With fewer cores than goroutines, these two would measure the scheduler.
		{Name: "reader", About: "One goroutine adds up all 1,024 variables, over and over, while another transfers.",
			Peers: libraries, Shapes: []Shape{Two}, start: onTable(workload.Reader())},
		{Name: "updater", About: "One goroutine reads all 1,024 variables and writes 2, over and over, while another transfers.",
			Peers: everyone, Shapes: []Shape{Two}, start: onTable(workload.Updater())},
		{Name: "vacation", About: "A travel agency with 3,072 items and 1,024 customers: 90% reservations " +
			"among 4 items, 5% cancellations of all a customer holds, 5% changes of stock.",
			Peers: everyone, Shapes: usual,
			start: func(p peers.Peer, n int) workload.Trial { return vacation.Start(p.Agency, n) }},
		{Name: "pingpong", About: "Pairs of goroutines take turns, each blocking until its own. An operation is a round trip.",
			Peers:  slices.Concat([]string{peers.Default, peers.Channel, peers.Anacrolix, peers.MemDB, peers.RWMutex}, peers.Policies()),
			Shapes: []Shape{{1, 2}, Two, Crowd}, start: startRally},
		{Name: "load", About: "Read one variable that nobody writes, outside any transaction.",
			Peers:  []string{peers.Default, peers.Atomic, peers.Anacrolix, peers.RWMutex},
			Shapes: []Shape{One, Two}, start: startLoads},
		{Name: "beside-to", About: "Transfers, 1% of them under TO on 1,024 variables of their own.",
			Peers: own, Shapes: usual, start: onTable(workload.BesideTO())},
		{Name: "latency", Group: Other, Peers: []string{peers.Default, peers.TL2, peers.Anacrolix, peers.RWMutex},
			Shapes: []Shape{Crowd}, stretch: 4, start: startTimedHot},
	}
	return slices.Concat(plan, paperSweeps(everyone), sizeSweep(libraries), probes(fullScale))
}

// paperSweeps follows §8.4.1 to §8.4.3 of the paper.
func paperSweeps(everyone []string) []Workload {
	clients := []Shape{{2, 4}, {2, 16}, {2, 64}, Crowd}
	sweeps := []Workload{
		{Name: "paused20", Shapes: append([]Shape{{1, 64}}, clients...), start: onTable(workload.Paper(20, 25, pause))},
		{Name: "paused8", Shapes: clients, start: onTable(workload.Paper(8, 50, pause))},
	}
	for _, percent := range []int{0, 25, 50, 75, 100} {
		sweeps = append(sweeps, Workload{
			Name: fmt.Sprint("writes", percent), Param: percent, Shapes: []Shape{{2, 90}},
			start: onTable(workload.Paper(20, int32(percent), pause)),
		})
	}
	for i := range sweeps {
		sweeps[i].Group, sweeps[i].Peers = Paused, everyone
	}
	return sweeps
}

func sizeSweep(libraries []string) []Workload {
	var sweep []Workload
	for n := 1; n <= 1_000_000; n *= 10 {
		w := Workload{
			Name: fmt.Sprint("size", n), Group: Sized, Param: n, Peers: libraries, Shapes: []Shape{One},
			// The keys are made late, so that they are not in other cells' heaps.
			start: func(p peers.Peer, goroutines int) workload.Trial { return workload.Size(n).Start(p.Table, goroutines) },
		}
		if n >= 100_000 {
			w.Peers, w.Shapes, w.stretch = []string{peers.Default, peers.TL2}, []Shape{One, {2, 1}}, 2
		}
		sweep = append(sweep, w)
	}
	return sweep
}

// Cells returns the workload's cells, with those to be compared side by side.
func (w Workload) Cells() []Cell {
	var cells []Cell
	for _, shape := range w.Shapes {
		for _, peer := range w.Peers {
			cells = append(cells, Cell{w.Name, peer, shape})
		}
	}
	return cells
}
