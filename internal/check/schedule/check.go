package schedule

import (
	"errors"
	"fmt"
	"slices"
)

// Run plays the case on sys, which must be new and made to the case's Setup.
// An error gives the file and line of the first thing to go wrong, and the trace.
func (c Case) Run(sys System) (Trace, error) {
	want := c.events()
	var steps []Step
	for _, e := range want {
		if e.Op != resumes {
			steps = append(steps, e.Step)
		}
	}
	trace, err := Play(sys, steps)

	for _, n := range c.script.nevers {
		if n.happened(trace) {
			return trace, c.errorAt(n.line, "forbidden, but it happened: "+n.text, trace)
		}
	}
	if !c.script.Forbids() {
		// A wrong result explains a stuck transaction, so it comes first.
		rest, wrong := compare(want, trace)
		switch {
		case wrong != nil:
			err = wrong
		case err == nil && len(rest) > 0:
			err = stepErrorf(rest[0].Step, "%s has already ended", rest[0].Txn)
		}
	}
	if at, ok := errors.AsType[*StepError](err); ok {
		return trace, c.errorAt(at.Step.Line, at.Error(), trace)
	}
	return trace, err
}

func (c Case) errorAt(line int, problem string, trace Trace) error {
	return fmt.Errorf("%s:%d: under %v: %s\n\n%v", c.script.File, line, c, problem, trace)
}

// compare returns the first difference, or else the rows that trace did not reach.
func compare(want []Event, trace Trace) (rest []Event, err error) {
	for _, turn := range trace {
		switch row := want[0]; {
		case row.Step != turn.Step:
			return nil, stepErrorf(row.Step, "%s is blocked or has ended", row.Txn)
		case !row.Result.admits(turn.Result):
			return nil, stepErrorf(row.Step, "got %v, want %v", turn.Result, row.Result)
		}
		resumed := slices.Clone(turn.Resumed)
		for want = want[1:]; len(want) > 0 && want[0].Op == resumes; want = want[1:] {
			row := want[0]
			i := slices.IndexFunc(resumed, func(e Event) bool { return e.Txn == row.Txn })
			switch {
			case i < 0:
				return nil, stepErrorf(row.Step, "it does not")
			case !row.Result.admits(resumed[i].Result):
				return nil, stepErrorf(row.Step, "got %v, want %v", resumed[i].Result, row.Result)
			}
			resumed = slices.Delete(resumed, i, i+1)
		}
		if len(resumed) > 0 {
			return nil, stepErrorf(turn.Step, "%s resumes with %v, and should stay blocked", resumed[0].Txn, resumed[0].Result)
		}
	}
	return want, nil
}

func (n never) happened(trace Trace) bool {
	for _, fact := range n.facts {
		shows := func(e Event) bool {
			return e.Txn == fact.Txn && (fact.Op == "" || e.Key == fact.Key) && fact.Result.admits(e.Result)
		}
		if !slices.ContainsFunc(trace, func(t Turn) bool { return slices.ContainsFunc(t.Events(), shows) }) {
			return false
		}
	}
	return true
}
