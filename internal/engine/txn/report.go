package txn

// Events, as the statistics, the profile and the execution trace see them.

import (
	"cmp"
	"context"
	"math/rand/v2"
	"runtime/trace"

	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/variable"
)

func (t *Txn) count(c stats.Counter) { t.currentTally().Add(t.lane, c, 1) }

func (t *Txn) currentTally() *stats.Tally {
	switch {
	case t.tally != nil:
		return t.tally
	case t.readOnly:
		return t.rt.viewed
	default:
		return t.rt.plain
	}
}

// countCommit leaves the counting of a plain commit to the end of the call.
func (t *Txn) countCommit() {
	switch {
	case t.tally != nil || len(t.hooks) > 0:
		t.count(stats.Commits)
	case t.readOnly:
		t.ending = oneView
	default:
		t.ending = oneCommit
	}
}

// report records an abort or a wait at c, which is nil or not latched.
func (t *Txn) report(event stats.Counter, c *variable.Cell) {
	t.count(event)
	if trace.IsEnabled() && event != stats.Waits {
		trace.Log(t.traceContext(), "stm.rerun", t.traceLabel()+": "+describe(event, c))
	}
	if rate := t.rt.Profile.Rate.Load(); rate > 0 && rand.Int64N(rate) == 0 {
		if t.sample(event, c); c != nil {
			c.Sample() // the other party is gone, but the next writer of c is a fair sample of it
		}
	}
}

func (t *Txn) sample(event stats.Counter, c *variable.Cell) {
	if rate := t.rt.Profile.Rate.Load(); rate > 0 {
		t.rt.Profile.Sample(stats.Site{Label: t.currentTally().Label, Variable: c.Label(), Event: event}, rate)
	}
}

// describe says in words why an attempt aborted.
func describe(cause stats.Counter, c *variable.Cell) string {
	switch {
	case cause == stats.PolicyAborts || c == nil:
		return "the policy chose no timestamp that it could commit at"
	case cause == stats.ReadAborts:
		return "read conflict on variable " + c.Label()
	case cause == stats.WriteAborts:
		return "write conflict on variable " + c.Label()
	default:
		return "deadlock on variable " + c.Label()
	}
}

func (t *Txn) traceContext() context.Context { return cmp.Or(t.ctx, context.Background()) }

func (t *Txn) traceLabel() string { return cmp.Or(t.currentTally().Name, t.currentTally().Policy) }

func (t *Txn) traceRegion(kind string) *trace.Region {
	return trace.StartRegion(t.traceContext(), kind+" "+t.traceLabel())
}
