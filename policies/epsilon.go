package policies

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// EpsilonClock returns the policy for clocks that disagree by up to epsilon
// (the paper's Algorithm 7). An attempt locks every timestamp that could be
// the true time and commits at the earliest left, so transactions that run one
// after another never abort.
//
// The clock's own uncertainty is used if it is larger. EpsilonClock panics
// unless epsilon is from zero to an hour.
func EpsilonClock(epsilon time.Duration) Policy {
	checkSpan("EpsilonClock's epsilon", epsilon, 0)
	return epsilonClock{epsilon}
}

type epsilonClock struct{ epsilon time.Duration }

func (epsilonClock) Name() string { return "EpsilonClock" }

func (p epsilonClock) Begin(a Attempt) Plan {
	epsilon := max(p.epsilon, a.Uncertainty)
	w := a.Window(epsilon, epsilon)
	return Plan{Candidates: intervals.Range(w.Lo, w.Hi)}
}

func (epsilonClock) ReadLocks(a Attempt) Read {
	last := a.Candidates.Max()
	return Read{Below: last, UpTo: last, Wait: Wait}
}

func (epsilonClock) WriteLocks(a Attempt) Write { return Write{Timestamps: a.Candidates, Wait: Wait} }

func (epsilonClock) CommitLocks(Attempt, int) Write { return Write{} }

func (epsilonClock) CommitTS(a Attempt) clock.Timestamp { return a.Candidates.Min() }

func (epsilonClock) CommitGC(Attempt) bool { return true }
