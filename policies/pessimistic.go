package policies

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// Pessimistic returns two-phase locking (the paper's Algorithm 9). Each read
// and write locks all of the future, and waits for whoever is in the way. An
// attempt aborts only to break a deadlock.
func Pessimistic() Policy { return pessimistic{} }

type pessimistic struct{}

func (pessimistic) Name() string { return "Pessimistic" }

func (pessimistic) Begin(a Attempt) Plan {
	return Plan{Candidates: intervals.Range(a.Floor, clock.Infinity)}
}

func (pessimistic) ReadLocks(Attempt) Read {
	return Read{Below: clock.Infinity, UpTo: clock.Infinity, Wait: Wait}
}

func (pessimistic) WriteLocks(a Attempt) Write { return Write{Timestamps: a.Candidates, Wait: Wait} }

func (pessimistic) CommitLocks(Attempt, int) Write { return Write{} }

func (pessimistic) CommitTS(a Attempt) clock.Timestamp { return a.Candidates.Min() }

func (pessimistic) CommitGC(Attempt) bool { return true }
