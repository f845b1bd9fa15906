package purity

import (
	"go/ast"
	"slices"
)

// Only a write to a variable wakes a block that retries, so it must not wait for
// a volatile value: one that changes by other means.
//
// A volatile origin says that the value may rise, or become true, by itself. If
// it ends in the step negated, the value may fall. The direction matters for the
// clock: a block that needs now.Before(expiry) waits for a new expiry.
const (
	clockPath   = "/clock"
	statePath   = "/state"
	contextPath = "/context"
)

var volatileProblems = map[string]problem{
	clockPath:   waitsForClock,
	statePath:   waitsForState,
	contextPath: waitsForContext,
}

func rising(path string) *value { return &value{Origins: []origin{{volatileRoot, path}}} }

func wavering(path string) *value { return join(rising(path), rising(path).negate()) }

// negate returns a number or boolean that falls when v rises.
func (v *value) negate() *value { return v.child(negated) }

func waitRules() []rule {
	gives := func(x *value) model { return func(*walker, site) *value { return x } }
	return []rule{
		on(gives(rising(clockPath)), "time.(Now|Since)"),
		on(gives(rising(clockPath).negate()), "time.Until"),
		on(gives(wavering(statePath)), "sync/atomic.((Bool|Int*|Uint*).Load|Load(Int*|Uint*))"),
		on(gives(wavering(contextPath)), "context.(Context.Err|Cause)"),
		on(compares(0, 1), "time.Time.(After|Sub|Compare)"),
		on(compares(1, 0), "time.Time.Before"),
		on(converts, "time.Time.(Unix*|UTC|Local|In|Round|Truncate)",
			"time.Duration.(*[sS]econds|Minutes|Hours|Round|Truncate)", "math.(Floor|Ceil|Round|Trunc)"),
	}
}

// compares models a function that rises with one argument and falls with another.
func compares(up, down int) model {
	return func(w *walker, s site) *value { return derived(w.load(s.arg(up)), w.load(s.arg(down)).negate()) }
}

// converts models a change of unit. Repeating one does no harm, so the result
// does not count as built on a captured variable.
func converts(w *walker, s site) *value {
	origins := slices.Clone(w.load(s.arg(0)).origins())
	return &value{Origins: slices.DeleteFunc(origins, func(o origin) bool { return o.Root >= w.params })}
}

// leaveIf notes that control would not come this way if cond became true.
func (s *state) leaveIf(cond *value) {
	for _, o := range cond.origins() {
		if o.Root == volatileRoot {
			s.awaited = append(slices.Clip(s.awaited), o)
		}
	}
}

// wait checks a Retry that happens unless cond is true.
func (w *walker) wait(at ast.Node, what string, cond *value) {
	for _, o := range slices.Concat(cond.origins(), w.awaited) {
		if p, ok := volatileProblems[o.Path]; ok && o.Root == volatileRoot {
			w.report(at, what, p)
		}
	}
}

// orElse walks the alternatives. They wait only if the last one can.
func (w *walker) orElse(s site) {
	retried, earlier := w.sum.Retries, len(w.findings)
	w.invoke(s.at, w.load(s.arg(1)).at(elem), txArgument())

	call, ok := s.at.(*ast.CallExpr)
	if !ok || len(call.Args) == 0 || call.Ellipsis.IsValid() {
		return
	}
	last, probe := call.Args[len(call.Args)-1], w.newWalker()
	probe.helper, probe.budget = true, w.budget/2 // the alternative may lead back here
	probe.invoke(last, probe.peek(last), txArgument())
	if probe.sum.Retries {
		w.sum.Retries = true
		return
	}
	w.sum.Retries = retried
	kept := slices.DeleteFunc(w.findings[earlier:], func(f finding) bool { return slices.Contains(waitKinds, f.Kind) })
	w.findings = w.findings[:earlier+len(kept)]
}
