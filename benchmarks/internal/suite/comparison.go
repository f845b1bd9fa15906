// Package suite lists what the comparison measures, and measures it.
package suite

import (
	"fmt"
	"time"

	"github.com/mvtl/mvtl/internal/check/workload"
)

// Shape is the parallelism of a cell.
type Shape struct{ Procs, Goroutines int }

// The usual shapes.
var (
	One      = Shape{1, 1}
	Alone    = Shape{2, 1}
	Two      = Shape{2, 2}
	Many     = Shape{2, 64}
	Crowd    = Shape{2, 256}
	Thousand = Shape{2, 1000}
)

// Cell is one workload on one peer in one shape, as measured for one topic.
type Cell struct {
	Topic, Workload, Peer string
	Shape
}

// String returns the cell's name as the Go benchmark format has it.
func (c Cell) String() string {
	return fmt.Sprintf("topic=%s/workload=%s/peer=%s/goroutines=%d-%d", c.Topic, c.Workload, c.Peer, c.Goroutines, c.Procs)
}

// Timed reports whether the cell measures time, and not memory.
func (c Cell) Timed() bool { return probes[c.Workload] == nil }

// Comparison is some cells that take turns on the machine, slice by slice. A
// ratio is only ever taken between two cells of one comparison.
type Comparison struct {
	Cells []Cell // the first is the baseline
	Pace
}

// Pace says how the cells of a comparison are measured.
type Pace struct {
	Rounds int           // each sets every cell up afresh
	Warm   time.Duration // run once in a round, before any slice
	Slices int           // of each cell in a round
	workload.Slice
}

// BaseTime is how long a round times an ordinary cell.
const BaseTime = 20 * time.Millisecond

// Scaled returns the pace for a base time other than [BaseTime].
func (p Pace) Scaled(base time.Duration) Pace {
	for _, d := range []*time.Duration{&p.Warm, &p.Lead, &p.MaxLead, &p.Time} {
		*d = time.Duration(float64(*d) * float64(base) / float64(BaseTime))
	}
	return p
}

// For returns the pace of one cell.
func (p Pace) For(c Cell) Pace {
	if c.Goroutines <= c.Procs {
		p.Lead = min(p.Lead, 12*ms) // only a crowd needs longer
	}
	if c.Workload == "paper20" || c.Workload == "vacation" {
		// Their variables are slow to come back into the cache after another cell's
		// turn. Counting that would favour the slower peer, whose time it is less of.
		p.Lead = max(p.Lead, 3*ms)
	}
	return p
}

// Round returns about how long a cell runs in one round.
func (p Pace) Round() time.Duration { return p.Warm + time.Duration(p.Slices)*(p.Lead+p.Time) }

// These numbers of rounds give an interval for a median at just over 95%. One
// more would widen it.
const (
	fewest = 6
	few    = 9
	some   = 12
	many   = 17
	most   = 41
)

const ms = time.Millisecond

// brief is for goroutines that each have a core and do not allocate. Most of its
// slices escape the machine's interruptions, and the others can be left out.
func brief(rounds, slices int) Pace {
	return Pace{rounds, 15 * ms, slices, workload.Slice{Lead: ms / 4, MaxLead: 5 * ms, Time: 2 * ms}}
}

// sustained is for costs that come in bursts, such as garbage collection. Brief
// slices that held one would be left out as interrupted.
func sustained(rounds, slices int, d time.Duration) Pace {
	return Pace{rounds, 20 * ms, slices, workload.Slice{Lead: ms, MaxLead: 5 * ms, Time: d}}
}

// crowded is for more goroutines than cores. Go preempts a goroutine after 10 to
// 20 ms, so the lead gives a convoy a few chances to form.
func crowded(rounds int, d time.Duration) Pace {
	return Pace{rounds, 0, 1, workload.Slice{Lead: 30 * ms, Time: d}}
}

// yielding is for a crowd whose blocks yield, which mixes at once.
func yielding(rounds, slices int, d time.Duration) Pace {
	return Pace{rounds, 0, slices, workload.Slice{Lead: 10 * ms, MaxLead: 100 * ms, Time: d}}
}

// warming is for a table so large that it takes d to touch every variable.
func (p Pace) warming(d time.Duration) Pace {
	p.Warm = d
	return p
}

func (p Pace) leading(d time.Duration) Pace {
	p.Lead = d
	return p
}

// awaiting lets the lead last up to d, until every goroutine has joined in.
func (p Pace) awaiting(d time.Duration) Pace {
	p.MaxLead = d
	return p
}

func (p Pace) withLatency() Pace {
	p.Latency = true
	return p
}
