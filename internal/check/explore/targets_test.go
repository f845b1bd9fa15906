//go:build explore

package explore

import (
	"testing"

	"github.com/mvtl/mvtl/policies"
)

var (
	everyPolicy = append([]policies.Policy{adaptive}, locking...)

	// kinds has a policy for each shape of candidates: a point, a window, and
	// all of the future.
	kinds = []policies.Policy{to, early, pessimistic}
)

func pair(p, q policies.Policy) string { return p.Name() + " " + q.Name() }

// against saves the deeper search for a policy against itself or the default.
func against(p, q policies.Policy) target {
	if p.Name() == q.Name() || p == adaptive || q == adaptive {
		return target{bound: 2}
	}
	return target{bound: 1}
}

// Each pair of policies meets each of the classic anomalies.
func TestAnomalies(t *testing.T) {
	for i, p := range everyPolicy {
		for _, q := range everyPolicy[i:] {
			g := against(p, q)
			g.explore(t, "lost update "+pair(p, q), thread{tx(p, r(x), w(x))}, thread{tx(q, r(x), w(x))})
			g.explore(t, "write skew "+pair(p, q), thread{tx(p, r(x), w(y))}, thread{tx(q, r(y), w(x))})
			g.explore(t, "dirty write "+pair(p, q), thread{tx(p, w(x), w(y))}, thread{tx(q, w(y), w(x))})
		}
		for _, q := range everyPolicy {
			against(p, q).explore(t, "read skew "+pair(p, q), thread{tx(p, r(x), r(y))}, thread{tx(q, w(x), w(y))})
		}
	}
}

// The fast path alone, where the stamp and the latches do all the work.
func TestFastPath(t *testing.T) {
	for kind := range numClocks {
		g, on := target{bound: 3, clock: kind}, " "+kind.String()
		g.explore(t, "view"+on, thread{tx(adaptive, w(x), w(y))}, thread{view(r(x), r(y))})
		g.explore(t, "loads"+on, thread{tx(adaptive, w(x), w(y))}, thread{load(x), load(y), load(x)})
		g.explore(t, "stores"+on, thread{store(x), store(y)}, thread{view(r(x)), tx(adaptive, r(x), r(y))})
		g.goal = aborts
		g.explore(t, "failure"+on, thread{tx(adaptive, r(x), w(z), r(y), fail())}, thread{tx(adaptive, w(x), w(y))})

		// Past a few reads, an attempt takes a snapshot instead of checking them all.
		long := tx(adaptive, r(z), r(z), r(z), r(z), r(z), r(z), r(z), r(z), r(z), r(x), r(y))
		g.bound = 2
		g.explore(t, "long reader"+on, thread{long}, thread{store(x), tx(adaptive, w(x), w(y))})
	}
}

// readers holds each way to read x and then y without taking read locks.
var readers = []struct {
	name  string
	calls thread
}{
	{"view", thread{view(r(x), r(y))}},
	{"load", thread{load(x), load(y)}},
	{"read-only", thread{tx(adaptive, r(x), r(y))}},
	{"read-write", thread{tx(adaptive, r(x), r(y), w(z))}},
}

// A reader skips its read locks while a locking attempt registers.
func TestSkippedReadLocks(t *testing.T) {
	for _, p := range kinds {
		for _, reader := range readers {
			name := reader.name + " " + p.Name()
			for _, g := range []target{{bound: 3, clock: shared}, {bound: 2, clock: local}} {
				g.explore(t, name+" "+g.clock.String(), thread{tx(p, r(z), w(x), w(y))}, reader.calls)
			}
			// The reader follows a write that the attempt did not see, so it
			// must not go before the attempt.
			target{bound: 2}.explore(t, name+" after a store", thread{tx(p, r(z), w(y))}, append(thread{store(z)}, reader.calls...))
			target{bound: 1}.explore(t, name+" and a third", thread{tx(p, r(x), w(y))}, thread{store(x)}, reader.calls)
		}
	}
}

// A mark lands on timestamps that a running attempt has write-locked.
func TestMarks(t *testing.T) {
	for _, p := range []policies.Policy{to, pref, epsilon, pessimistic, early, late} {
		g := target{bound: 2}
		for _, reader := range readers {
			g.explore(t, reader.name+" "+p.Name(), thread{tx(p, w(x), w(y))}, reader.calls)
		}
		g.explore(t, "old version "+p.Name(), thread{tx(p, w(x), w(y))}, thread{view(r(x), r(y))}, thread{store(x)})
	}
}

// Sweeps and commits purge while a reader of old versions starts.
func TestPurging(t *testing.T) {
	starters := []call{view(r(x), r(y)), tx(to, r(x), r(y)), tx(early, r(y), w(x))}
	for _, starter := range starters {
		for _, kind := range []clockKind{shared, local} {
			g, name := target{bound: 2, clock: kind}, starter.name()+" "+kind.String()
			write := tx(adaptive, w(x), w(y))
			g.explore(t, "commits "+name, thread{starter}, thread{write, view(), write})
			g.explore(t, "sweep "+name, thread{starter}, thread{write, sweep(), write})
			g.explore(t, "tidying "+name, thread{starter}, thread{sweep(), write})
			g.explore(t, "locking commit "+name, thread{starter}, thread{tx(to, w(x), w(y)), sweep()})
			g.start = cold
			g.explore(t, "first pin "+name, thread{starter}, thread{write, sweep()})
		}
		target{bound: 2}.explore(t, "stalled sweep "+starter.name(), thread{starter}, thread{store(x)}, thread{sweep()})
	}
}

// A commit wakes a transaction that is on its way to sleep.
func TestWakeUps(t *testing.T) {
	g := target{bound: 3, goal: retries}
	for _, sleeper := range []call{tx(adaptive, await(x)), view(await(x)), tx(to, await(x)), tx(pessimistic, await(x))} {
		for _, waker := range []call{store(x), tx(to, w(x)), tx(pessimistic, w(x))} {
			g.explore(t, sleeper.name()+" by "+waker.name(), thread{sleeper}, thread{waker})
		}
	}
	g.explore(t, "first alternative", thread{tx(adaptive, either(x, y))}, thread{store(x)})
	g.explore(t, "second alternative", thread{tx(adaptive, either(x, y))}, thread{store(y)})
	g.explore(t, "unclaimed", thread{tx(adaptive, await(u))}, thread{store(u)})
	g.bound = 2
	g.explore(t, "late wake-up", thread{tx(adaptive, either(x, y)), tx(adaptive, await(z))}, thread{store(x)}, thread{store(y), store(z)})
	g.explore(t, "two sleepers", thread{tx(adaptive, await(x))}, thread{view(await(x))}, thread{store(x)})
	g.explore(t, "ping-pong", thread{store(x), tx(adaptive, await(y), w(z))}, thread{tx(adaptive, await(x), w(y)), view(await(z))})

	g.goal = waits
	for _, waiter := range []call{store(x), tx(ghostbuster, w(x)), tx(pessimistic, r(x))} {
		g.explore(t, "lock for "+waiter.name(), thread{tx(pessimistic, r(x), w(x)), tx(pessimistic, w(x), fail())}, thread{waiter})
	}
}

// An attempt is wounded while another in its cycle commits or queues.
func TestWounds(t *testing.T) {
	g := target{bound: 3, goal: wounds}
	for _, p := range []policies.Policy{pessimistic, critical, escalated} {
		g.explore(t, "upgrade "+p.Name(), thread{tx(p, r(x), w(x))}, thread{tx(pessimistic, r(x), w(x))})
		g.explore(t, "crossing "+p.Name(), thread{tx(p, w(x), w(y))}, thread{tx(pessimistic, w(y), w(x))})
	}
	g.explore(t, "last attempt", thread{tx(critical, w(x), w(y))}, thread{tx(pessimistic, w(y), w(x)).givingUp(onConflict), load(x)})
	g.bound = 2
	g.explore(t, "ring", thread{tx(pessimistic, w(x), w(y))}, thread{tx(pessimistic, w(y), w(z))}, thread{tx(critical, w(z), w(x))})
	g.bound = 1
	increment := thread{tx(escalated, r(x), w(x))}
	g.explore(t, "heir", increment, increment, increment)
	g.explore(t, "bystander", increment, increment, thread{store(x)})
}

// Load and Store use a variable while a runtime claims it.
func TestUnclaimed(t *testing.T) {
	g := target{bound: 2}
	for _, k := range []variable{u, v} {
		readers := []call{view(r(x), r(k))}
		for _, p := range []policies.Policy{adaptive, to, early, pessimistic, narrowing} {
			readers = append(readers, tx(p, r(x), r(k)))
			name := k.String() + " " + p.Name()
			g.explore(t, "load "+name, thread{tx(p, r(x), w(k))}, thread{store(x), load(k)})
			g.explore(t, "overwrite "+name, thread{tx(p, r(x), w(k))}, thread{store(x), store(k)})
		}
		for _, reader := range readers {
			name := k.String() + " " + reader.name()
			g.explore(t, "store last "+name, thread{reader}, thread{store(x), store(k)})
			g.explore(t, "store first "+name, thread{reader}, thread{store(k), store(x), store(k)})
		}
	}
	g.explore(t, "two claims", thread{view(r(u), r(v))}, thread{tx(adaptive, r(v), w(u))}, thread{store(v)})
	g.explore(t, "swept shadow", thread{view(r(u), r(v))}, thread{store(u), store(v), sweep(), store(u)})
	g.start = cold
	g.explore(t, "first pin", thread{view(r(u), r(v))}, thread{store(u), store(v)})
}

// Thread A's clock is ahead of thread B's, and B must still see what A returned from.
func TestCommitWait(t *testing.T) {
	for _, kind := range []clockKind{skewed, distant, coarse} {
		g := target{bound: 2, clock: kind}
		for _, first := range []call{store(x), tx(to, w(x)), tx(epsilon, w(x)), tx(late, w(x))} {
			for _, second := range []call{view(r(x)), store(x), tx(to, r(x)), tx(pessimistic, w(x))} {
				g.explore(t, first.name()+" then "+second.name()+" "+kind.String(), thread{first}, thread{second})
			}
		}
		g.explore(t, "snapshot ahead "+kind.String(), thread{view(r(x), r(y))}, thread{tx(adaptive, w(x), w(y))})
		g.explore(t, "load then view "+kind.String(), thread{store(x)}, thread{load(x), view(r(x))})
	}
}

// A context ends while its call commits or sleeps. The call takes effect only if it returns nil.
func TestCancelling(t *testing.T) {
	g := target{bound: 2}
	for _, p := range []policies.Policy{adaptive, to, pessimistic} {
		g.explore(t, "commit "+p.Name(), thread{tx(p, r(x), w(x), w(y)).givingUp(onCancel)}, thread{cancel(), view(r(x), r(y))})
	}
	g.goal = retries
	sleeper := tx(adaptive, await(x), w(y)).givingUp(onCancel)
	g.explore(t, "sleeper", thread{sleeper}, thread{cancel(), store(x)})
	g.explore(t, "late wake-up", thread{sleeper, tx(adaptive, await(z))}, thread{cancel()}, thread{store(x), store(z)})
	g.goal = waits
	g.explore(t, "waiter", thread{tx(pessimistic, w(x), w(y))}, thread{tx(pessimistic, r(x)).givingUp(onCancel)}, thread{cancel()})
	g.goal = wounds
	g.explore(t, "wounded", thread{tx(critical, w(x), w(y))}, thread{tx(pessimistic, w(y), w(x)).givingUp(onCancel)}, thread{cancel()})
}
