package workload

import (
	"errors"
	"fmt"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// Scenario is a workload written as mvtl's blocks. Its calls are given up when
// a slice ends, so it suits crowds that would take seconds to finish.
type Scenario struct {
	vars  int
	block block
	// If load is set, only goroutine 0 runs block. The others run load, which
	// counts as background.
	load  block
	turns bool // goroutine 0 runs load too, after each block
	view  bool // block runs as a View
	apart bool // load runs under the default policy, whichever block has
}

// A block returns how much it added to the sum of all variables.
type block func(tx stm.Tx, c *caller) (added int64)

// AmongDefaults returns s with its background load left to the default policy.
func (s Scenario) AmongDefaults() Scenario {
	s.apart = true
	return s
}

// caller is the state of one goroutine.
type caller struct {
	_     Pad
	vars  []*stm.Var[int64]
	halt  *halt
	rand  Rand
	calls int64
	torn  bool  // the latest attempt read a wrong sum
	wrong int64 // calls that committed such an attempt
	added int64 // by the calls that committed
	_     Pad
}

// wait skips the delay once the slice is over.
func (c *caller) wait(delay Delay) {
	if !c.halt.Load() {
		delay()
	}
}

func (c *caller) add(tx stm.Tx, key int32, n int64) {
	v := c.vars[key]
	v.Set(tx, v.Get(tx)+n)
}

type scenarioTrial struct {
	halt
	Scenario
	table   *stmTable
	options []stm.Option // of block
	callers []caller
}

// Start makes a fresh runtime for the policy and prepares the given number of goroutines.
func (s Scenario) Start(policy policies.Policy, workers int) Trial {
	tr := &scenarioTrial{Scenario: s, callers: make([]caller, workers)}
	if s.apart {
		tr.table, tr.options = newSTMTable(stm.New(), s.vars), []stm.Option{stm.WithPolicy(policy)}
	} else {
		tr.table = newSTMTable(stm.New(stm.WithDefaultPolicy(policy)), s.vars)
	}
	for i := range tr.callers {
		tr.callers[i] = caller{vars: tr.table.vars, halt: &tr.halt, rand: NewRand(i)}
	}
	return tr
}

func (tr *scenarioTrial) Step(worker, n int) (counts Counts) {
	c := &tr.callers[worker]
	for range n {
		if tr.load != nil && worker > 0 || tr.turns && c.calls%2 == 1 {
			tr.call(c, tr.load, false, nil)
			counts.Background++
		} else {
			counts.Add(tr.call(c, tr.block, tr.view, tr.options))
		}
		c.calls++
	}
	return counts
}

func (tr *scenarioTrial) HasBackground() bool { return tr.load != nil }

var errHalted = errors.New("the slice is over")

func (tr *scenarioTrial) call(c *caller, b block, view bool, options []stm.Option) Counts {
	var (
		rand        = c.rand
		runs, added int64
		err         error
	)
	attempt := func(tx stm.Tx) error {
		if tr.Load() {
			return errHalted
		}
		runs++
		c.rand = rand // a rerun draws the same keys
		added = b(tx, c)
		return nil
	}
	if view {
		err = tr.table.rt.View(attempt)
	} else {
		err = tr.table.rt.Atomically(attempt, options...)
	}
	if err != nil && errors.Is(err, errHalted) {
		return Counts{Aborts: runs}
	}
	Must(err)
	c.added += added
	if c.torn {
		c.wrong++
	}
	return Counts{Ops: 1, Aborts: runs - 1}
}

// Finish checks that the variables add up to what the committed calls made them.
func (tr *scenarioTrial) Finish() error {
	var got, want int64
	for _, value := range tr.table.Values() {
		got += value - Initial
	}
	for worker := range tr.callers {
		c := &tr.callers[worker]
		if c.wrong > 0 {
			return fmt.Errorf("goroutine %d read %d wrong sums", worker, c.wrong)
		}
		want += c.added
	}
	if got != want {
		return fmt.Errorf("the variables grew by %d, but the calls added %d", got, want)
	}
	return nil
}
