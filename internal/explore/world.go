//go:build explore

package explore

import (
	"errors"
	"fmt"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine"
	"github.com/mvtl/mvtl/internal/explore/sched"
	"github.com/mvtl/mvtl/internal/history"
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

	// returns counts the calls that have returned. Its operations are steps, so
	// schedules that differ in real-time order are different schedules.
	returns step.Int64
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
		if !p.cold {
			if err := run.Alone(id, wd.warmUp); err != nil {
				return nil, err
			}
		}
	}
	if err := run.Together(bodies...); err != nil {
		return nil, err
	}
	var leftovers error
	err := run.Alone(0, func() { leftovers = wd.finish() })
	return wd, errors.Join(err, leftovers)
}

func (wd *world) setUp(p program) {
	c := p.clock.new()
	wd.rt = stm.New(stm.WithClock(c))
	stm.EngineOf(wd.rt).Isolate(len(p.threads))
	must(wd.rt.Atomically(func(tx stm.Tx) error {
		for k := range u {
			wd.vars[k].Get(tx)
		}
		return nil
	}))
	wd.vars[u].Load()

	for k := range numVariables {
		sched.Label(wd.run, k.String(), stm.CellOf(&wd.vars[k]))
	}
	sched.Label(wd.run, "rt", stm.EngineOf(wd.rt))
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

var readAll = view(r(x), r(y), r(z), r(u), r(v))

func (wd *world) finish() error {
	var cells [numVariables]*engine.Cell
	for k := range cells {
		cells[k] = stm.CellOf(&wd.vars[k])
	}
	if err := stm.EngineOf(wd.rt).Leftovers(cells[:]); err != nil {
		return fmt.Errorf("left over: %w", err)
	}
	wd.clients[0].do(readAll)
	return nil
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
