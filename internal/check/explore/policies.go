//go:build explore

package explore

import (
	"time"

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

	escalated policies.Policy = escalatedPolicy{adaptive}
	impatient policies.Policy = impatientPolicy{adaptive}
	narrowing policies.Policy = narrowingPolicy{pessimistic}

	// locking holds the policies that take timestamp locks from the start.
	locking = []policies.Policy{to, ghostbuster, pref, epsilon, pessimistic, critical, early, late, escalated, narrowing}
)

// escalatedPolicy is Adaptive without the fast path. The real one gets there
// only after more conflicts than a few preemptions can cause.
type escalatedPolicy struct{ policies.Policy }

func (escalatedPolicy) Name() string { return "Escalated" }

// impatientPolicy is Adaptive that escalates after one conflict.
type impatientPolicy struct{ policies.Policy }

func (impatientPolicy) Name() string { return "Impatient" }

func (impatientPolicy) Optimistic(conflicts, _ int) bool { return conflicts == 0 }

// narrowingPolicy begins with all of the future, as Pessimistic does, and gives
// up all but its floor at the first read. No built-in policy crosses that line.
type narrowingPolicy struct{ policies.Policy }

func (narrowingPolicy) Name() string { return "Narrowing" }

func (narrowingPolicy) ReadLocks(a policies.Attempt) policies.Read {
	return policies.Read{Below: a.Floor, UpTo: a.Floor, Wait: policies.Wait}
}
