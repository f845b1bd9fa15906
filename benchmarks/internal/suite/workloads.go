package suite

import (
	"fmt"
	"runtime"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// Workload is what the goroutines of a cell do.
type Workload struct {
	Name, About string
	start       starter
}

type starter func(p peers.Peer, goroutines int) workload.Trial

// The values that the sweeps go through.
var (
	Sizes         = []int{1, 10, 100, 1000, 10_000, 100_000, 1_000_000}
	WritePercents = []int{0, 25, 50, 75, 100}
)

// Size names the workload that increments n variables.
func Size(n int) string { return fmt.Sprint("size", n) }

// Writes names the workload of the paper with that percentage of writes.
func Writes(percent int) string { return fmt.Sprint("writes", percent) }

const pause = 10 * time.Microsecond

// Workloads returns every timed workload. Each is built only when it starts, so
// that its keys are in no other's heap.
func Workloads() []Workload {
	all := []Workload{
		{"transfer", "Move 1 between 2 of 1,024 variables.", onTable(workload.Transfer)},
		{"read8", "Add up 8 of 1,024 variables, in a `View`, which has no policy.", onTable(workload.Read8)},
		{"paper20", "Do 20 operations on 10,000 variables, 25% of them blind writes.", onTable(workload.Paper20)},
		{"hot", "Increment one variable.", onTable(workload.Hot)},
		{"audit", "Transfer, and in 1% of transactions add up all 1,024 variables.", onTable(workload.Audit)},
		{"disjoint", "Transfer among 16 variables of each goroutine's own.", onTable(workload.Disjoint)},
		{"zipf", "Transfer between variables that follow a Zipf distribution of skew 0.99.", onTable(workload.Zipf)},
		{"work", "Transfer, with 2 µs of computation between the reads and the writes.",
			onTable(func() workload.Spec { return workload.Work(2 * time.Microsecond) })},
		{"longupdate", "Transfer, and in 1% of transfers first read all 1,024 variables.", onTable(workload.LongUpdate)},
		{"reader", "One goroutine adds up all 1,024 variables while another transfers.", onTable(workload.Reader)},
		{"updater", "One goroutine reads all 1,024 variables and writes 2 while another transfers.", onTable(workload.Updater)},
		{"beside-to", "Transfer, 1% of the time under TO on 1,024 other variables.", onTable(workload.BesideTO)},
		{"vacation", "Run a travel agency with 3,072 items and 1,024 customers: 90% reservations among 4 items, " +
			"5% cancellations of all that a customer holds, 5% changes of stock.",
			func(p peers.Peer, n int) workload.Trial { return vacation.Start(p.Agency, n) }},
		{"pingpong", "Pairs of goroutines take turns, each blocking until its own. An operation is a round trip.", startRally},
		{"load", "Read one variable that nobody writes, outside any transaction.", startLoads},

		{"counter-yield", "Run `x := v.Get(tx); runtime.Gosched(); v.Set(tx, x+1)`.",
			counter(func() workload.Delay { return runtime.Gosched })},
		{"counter-work", "Run `counter-yield` with 1 ms of computation in place of the yield.",
			counter(func() workload.Delay { return workload.Computing(time.Millisecond) })},
		{"overlap", "Increment 2,000 consecutive variables of a ring of 3,000, from a random one on.", asBlocks(workload.Overlap)},
		{"scan", "One goroutine reads 20,000 variables and writes one that nobody else uses, while another transfers among the 20,000.",
			asBlocks(workload.Scan)},
		{"scan-view", "Run `scan` with a `View`, which writes nothing, in place of the long block.", asBlocks(workload.ScanView)},
		{"scan-mixed", "Run `scan` with the transfers left to the default policy.",
			asBlocks(func() workload.Scenario { return workload.Scan().AmongDefaults() })},
		{"hot-pause", "Increment 2 of 8 variables, the lower first, and pause for 10 µs after each.",
			asBlocks(func() workload.Scenario { return workload.HotPair(workload.Pausing(pause)) })},
		{"hot-work", "Increment 2 of 8 variables, the lower first, and compute for 20 µs after each.",
			asBlocks(func() workload.Scenario { return workload.HotPair(workload.Computing(2 * pause)) })},
		{"important", "Run `hot-pause` under the default policy. In every other call, one goroutine instead increments all 8 variables, with the same pauses.",
			asBlocks(func() workload.Scenario { return workload.Important(workload.Pausing(pause)) })},
		{"blind", "Do 8 operations on 64 variables, 90% of them blind writes, and pause for 10 µs after each.",
			onTable(func() workload.Spec { return workload.PaperOn(64, 8, 90, pause) })},
		{"paused20", "Run `paper20` with a pause of 10 µs after each operation.", paper(20, 25)},
		{"paused8", "Run `paused20` with 8 operations, 50% of them writes.", paper(8, 50)},
	}
	for _, percent := range WritePercents {
		all = append(all, Workload{Writes(percent), fmt.Sprintf("Run `paused20` with %d%% writes.", percent), paper(20, percent)})
	}
	for _, n := range Sizes {
		all = append(all, Workload{Size(n), fmt.Sprintf("Increment every variable of a table of %d.", n),
			onTable(func() workload.Spec { return workload.Size(n) })})
	}
	return all
}

func onTable(spec func() workload.Spec) starter {
	return func(p peers.Peer, goroutines int) workload.Trial { return spec().Start(p.Table, goroutines) }
}

func paper(ops, writePercent int) starter {
	return onTable(func() workload.Spec { return workload.Paper(ops, int32(writePercent), pause) })
}

func asBlocks(scenario func() workload.Scenario) starter {
	return func(p peers.Peer, goroutines int) workload.Trial { return scenario().Start(p.Policy, goroutines) }
}

func counter(delay func() workload.Delay) starter {
	return func(p peers.Peer, goroutines int) workload.Trial {
		if p.Name == peers.Mutex {
			return workload.MutexCounter(delay(), goroutines)
		}
		return workload.Counter(delay()).Start(p.Policy, goroutines)
	}
}
