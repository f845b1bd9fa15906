//go:build explore

package explore

import (
	"time"

	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
)

var (
	adaptive    = policies.Adaptive()
	to          = policies.TO()
	ghostbuster = policies.Ghostbuster()
	pref        = policies.Pref()
	critical    = policies.Prio(policies.Critical)
	epsilon     = policies.EpsilonClock(time.Microsecond)
	pessimistic = policies.Pessimistic()
	early       = policies.MVTIL(time.Millisecond, policies.Early)
	late        = policies.MVTIL(time.Millisecond, policies.Late)

	escalated policies.Policy = escalatedPolicy{adaptive.(policies.Outliner)}
	impatient policies.Policy = impatientPolicy{adaptive.(policies.Outliner), 1}
	hasty     policies.Policy = impatientPolicy{adaptive.(policies.Outliner), 2}
	narrowing policies.Policy = narrowingPolicy{pessimistic}
	unlucky   policies.Policy = unluckyPolicy{to}

	adaptives = []policies.Policy{adaptive, escalated, impatient, hasty}

	// locking holds the policies that take timestamp locks from the start.
	locking = []policies.Policy{to, ghostbuster, pref, epsilon, pessimistic, critical, early, late, escalated, narrowing}
)

// escalatedPolicy is Adaptive without the fast path. The real one gets there
// only after more conflicts than a few preemptions can cause.
type escalatedPolicy struct{ policies.Outliner }

func (escalatedPolicy) Name() string { return "Escalated" }

// impatientPolicy is Adaptive that escalates after one conflict, or after two.
// In that case its second attempt is anchored.
type impatientPolicy struct {
	policies.Outliner
	tries int
}

func (p impatientPolicy) Name() string { return [...]string{1: "Impatient", 2: "Hasty"}[p.tries] }

func (p impatientPolicy) Optimistic(conflicts, _ int) bool { return conflicts < p.tries }

// asked hides a policy's outline, so that the engine asks it every question.
type asked struct{ policies.Policy }

func (p asked) Name() string { return "Asked-" + p.Policy.Name() }

func unwrap(p policies.Policy) policies.Policy {
	if a, ok := p.(asked); ok {
		return a.Policy
	}
	return p
}

// unluckyPolicy is TO that is refused its first write twice, and so takes a turn.
type unluckyPolicy struct{ policies.Policy }

func (unluckyPolicy) Name() string { return "Unlucky" }

func (unluckyPolicy) WriteLocks(a policies.Attempt) policies.Write {
	if a.Conflicts < 2 {
		return policies.Write{Timestamps: intervals.Point(a.Floor - 1)}
	}
	return policies.Write{}
}

// narrowingPolicy begins with all of the future, as Pessimistic does, and gives
// up all but its floor at the first read. No built-in policy crosses that line.
type narrowingPolicy struct{ policies.Policy }

func (narrowingPolicy) Name() string { return "Narrowing" }

func (narrowingPolicy) ReadLocks(a policies.Attempt) policies.Read {
	return policies.Read{Below: a.Floor, UpTo: a.Floor, Wait: policies.Wait}
}
