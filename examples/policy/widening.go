package main

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
)

// widening is a policy that asks for more after each conflict. Its first
// attempt may commit within a short window of time, and each rerun doubles the
// window. A wider window is likelier to hold a free timestamp, but its locks
// get in the way of more transactions.
//
// A policy keeps no state: all it knows of a transaction is in the Attempt.
type widening struct {
	first time.Duration // the width of the first attempt's window
}

// After this many conflicts the window has no end. Such an attempt can abort
// only in a deadlock with an older one, so every transaction commits at last.
const patience = 4

func (widening) Name() string { return "Widening" }

// Begin gives the timestamps that the attempt may commit at.
func (p widening) Begin(a policies.Attempt) policies.Plan {
	window := a.Window(0, p.first<<min(a.Conflicts, patience))
	if a.Conflicts >= patience {
		window.Hi = clock.Infinity
	}
	return policies.Plan{Candidates: intervals.Of(window)}
}

// ReadLocks reads the newest version in the window, and keeps it current until
// the window's end.
func (widening) ReadLocks(a policies.Attempt) policies.Read {
	end := a.Candidates.Max()
	return policies.Read{Below: end, UpTo: end, Wait: waiting(a)}
}

// WriteLocks takes nothing, so a running block keeps no reader waiting.
func (widening) WriteLocks(policies.Attempt) policies.Write { return policies.Write{} }

// CommitLocks asks once, for all that is left of the window.
func (widening) CommitLocks(a policies.Attempt, try int) policies.Write {
	if try > 0 {
		return policies.Write{}
	}
	return policies.Write{Timestamps: a.Candidates, Wait: waiting(a)}
}

// CommitTS picks the earliest timestamp, which leaves the rest to others.
func (widening) CommitTS(a policies.Attempt) clock.Timestamp { return a.Candidates.Min() }

// CommitGC gives back the read locks above that timestamp.
func (widening) CommitGC(policies.Attempt) bool { return true }

// waiting makes do with the free timestamps, until patience runs out.
func waiting(a policies.Attempt) policies.Waiting {
	if a.Conflicts >= patience {
		return policies.Wait
	}
	return policies.WaitIfEmpty
}
