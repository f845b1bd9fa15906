//go:build explore

package explore

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/explore/sched"
	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/internal/engine/txn"
	engine "github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/stm"
)

// A world is the state of one run of a program.
type world struct {
	run     *sched.Run
	rt      *stm.Runtime
	vars    [numVariables]stm.Var[history.Value] // one array, which fixes the latch order
	clients [sched.MaxThreads]client
	ctx     steppedContext
	gates   [numVariables]wait.Gate

	watches  []watched
	watching steppedContext // cancelled at the end

	// The statistics, if the program is counted.
	before, after stm.Counts
	readings      []uint64 // of Commits, by the threads

	seen shortcut // all that any attempt took

	// returns counts the calls that have returned. Its operations are steps, so
	// schedules that differ in real-time order are different schedules.
	returns step.Int64
}

func (wd *world) core() *txn.Runtime { return (*txn.Ref)(wd.rt).Runtime() }

func (wd *world) cell(k variable) *engine.Cell {
	return (*engine.Of[history.Value])(&wd.vars[k]).Cell()
}

// play runs p, and then reads every variable.
func play(run *sched.Run, p program) (*world, error) {
	wd := &world{run: run}
	if err := run.Alone(0, func() { wd.setUp(p) }); err != nil {
		return nil, err
	}
	bodies := make([]func(), len(p.threads))
	for id, calls := range p.threads {
		c := &wd.clients[id]
		c.world, c.id = wd, id
		bodies[id] = func() {
			for _, call := range calls {
				c.do(call)
			}
		}
		if p.start&cold == 0 {
			if err := run.Alone(id, wd.warmUp); err != nil {
				return nil, err
			}
		}
	}
	if err := run.Alone(0, func() { wd.age(p.start) }); err != nil {
		return nil, err
	}
	if err := run.Together(bodies...); err != nil {
		return nil, err
	}
	var leftovers error
	err := run.Alone(0, func() { leftovers = wd.finish(p.start) })
	return wd, errors.Join(err, leftovers)
}

func (wd *world) setUp(p program) {
	c := p.clock.new()
	wd.rt = stm.New(stm.WithClock(c))
	lanes := len(p.threads)
	if p.start&oneLane != 0 {
		lanes = 1
	}
	wd.core().Isolate(lanes)
	must(wd.rt.Atomically(func(tx stm.Tx) error {
		for k := range u {
			wd.vars[k].Get(tx)
		}
		return nil
	}))
	wd.vars[u].Load()

	for k := range numVariables {
		sched.Label(wd.run, k.String(), wd.cell(k))
	}
	sched.Label(wd.run, "rt", wd.core())
	sched.Label(wd.run, "returns", &wd.returns)
	switch c := c.(type) {
	case *clock.Shared:
		sched.Label(wd.run, "clock", c)
	case *steppedClock:
		sched.Label(wd.run, "clock", c)
	}
}

// warmUp puts the thread's pin on the board.
func (wd *world) warmUp() { must(wd.rt.View(func(stm.Tx) error { return nil })) }

// age brings the runtime to states that would take thousands of calls to reach.
func (wd *world) age(s start) {
	core := wd.core()
	if s&bloated != 0 {
		core.Bloat()
	}
	if s&worn != 0 {
		core.Wear()
	}
	if s&fullBoard != 0 {
		core.FillBoard()
	}
	if s&credited != 0 {
		core.Credit()
	}
	if s&counted != 0 {
		wd.before = wd.rt.Stats().Counts
	}
}

var readAll = view(r(x), r(y), r(z), r(u), r(v))

func (wd *world) finish(s start) error {
	var cells [numVariables]*engine.Cell
	for k := range cells {
		cells[k] = wd.cell(variable(k))
	}
	wd.watching.cancel()
	for k := range wd.gates {
		if !wd.gates[k].Deserted() {
			return fmt.Errorf("left over: someone is at the gate of %v", variable(k))
		}
	}
	if err := wd.core().Leftovers(cells[:]); err != nil {
		return fmt.Errorf("left over: %w", err)
	}
	wd.clients[0].do(readAll)
	if err := wd.checkWatches(wd.clients[0].attempt().Ops); err != nil || s&counted == 0 {
		return err
	}
	wd.after = wd.rt.Stats().Counts
	return wd.checkCounts()
}

type watched struct {
	changed <-chan struct{}
	reads   []history.Op
}

// checkWatches requires that a watch fired if, and only if, it read something
// other than the final values.
func (wd *world) checkWatches(final []history.Op) error {
	for _, w := range wd.watches {
		fired := false
		select {
		case <-w.changed:
			fired = true
		default:
		}
		if outdated := slices.ContainsFunc(w.reads, func(o history.Op) bool { return o != final[o.Key] }); fired != outdated {
			return fmt.Errorf("a watch read %v, and in the end they were %v, but fired is %t", w.reads, final, fired)
		}
	}
	return nil
}

// checkCounts requires that each commit was counted once.
func (wd *world) checkCounts() error {
	least, most := wd.before.Commits, wd.before.Commits
	for _, t := range wd.history().Txns {
		if t.Outcome != history.Committed || t.Label == "Load" {
			continue
		}
		if most++; t.Label == "Snapshot" {
			most, least = most+uint64(len(t.Ops))-1, least+uint64(len(t.Ops))-1
		}
		// A Store counts only once a block has claimed its variable.
		if t.Label != "Store" || variable(t.Ops[0].Key) < u {
			least++
		}
	}
	if got := wd.after.Commits; got < least || got > most {
		return fmt.Errorf("%d commits were counted, want %d to %d", got, least, most)
	}
	for _, got := range wd.readings {
		if got < wd.before.Commits || got > wd.after.Commits {
			return fmt.Errorf("the count of commits went from %d to %d to %d", wd.before.Commits, got, wd.after.Commits)
		}
	}
	return nil
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
