//go:build explore

package explore

// The engine's shortcuts, each against whoever could make it unsafe.

import (
	"testing"

	"github.com/mvtl/mvtl/policies"
)

// Calls take and give back a lane's Txn while a sweep tidies Txns and pins.
func TestResidents(t *testing.T) {
	write, read := tx(adaptive, w(x), w(y)), view(r(x), r(y))
	for i, s := range []start{0, oneLane, bloated, oneLane | bloated} {
		g, name := target{bound: 2, start: s | counted}, [...]string{"own lane", "one lane", "bloated", "both"}[i]
		g.explore(t, "views "+name, thread{read, read}, thread{sweep(), write, sweep()})
		g.explore(t, "lockers "+name, thread{tx(to, r(x), r(y)), read}, thread{sweep(), write})
		g.explore(t, "writers "+name, thread{write, write}, thread{sweep(), read})
		g.explore(t, "sleeper "+name, thread{tx(adaptive, await(x)), read}, thread{sweep(), write, sweep()})
		g.bound = 1
		g.explore(t, "two calls "+name, thread{read}, thread{write}, thread{sweep()})
	}
	g := target{bound: 3, start: oneLane | counted}
	g.explore(t, "race to take", thread{tx(adaptive, r(x), w(x))}, thread{tx(adaptive, r(x), w(x))})
	g.explore(t, "inherited pin", thread{read}, thread{view(), write})

	g = target{bound: 2, start: worn | counted}
	g.explore(t, "carry", thread{write, read}, thread{stats(), load(x), stats()})
	g.start |= bloated
	g.explore(t, "dismissal", thread{write, sweep()}, thread{stats(), read, stats()})
}

// A View finds its Txn's pin already right, and stores nothing in it, while a
// commit decides what to purge.
func TestKeptPins(t *testing.T) {
	write, read := tx(adaptive, w(x), w(y)), view(r(x), r(y))
	g := target{bound: 3}
	g.explore(t, "commit", thread{read, read}, thread{write})
	g.explore(t, "time moves", thread{read}, thread{write, view(), write})
	g.bound = 2
	g.explore(t, "locking commit", thread{read, read}, thread{tx(to, w(x), w(y))})
	g.explore(t, "off the board", thread{read, read}, thread{sweep(), write})
	g.explore(t, "after own commit", thread{store(x), read}, thread{view(), write})
	g.explore(t, "after a retry", thread{view(await(x), r(y))}, thread{write, view(), write})
	g.explore(t, "shadow", thread{view(r(u), r(v))}, thread{store(u), store(v)})
	for _, p := range kinds {
		g.explore(t, "pin left by "+p.Name(), thread{tx(p, r(z)), read}, thread{write})
	}
	for _, kind := range []clockKind{shared, local} {
		g := target{bound: 2, clock: kind, start: fullBoard}
		g.explore(t, "old reading of the board "+kind.String(), thread{read}, thread{write, view(), write})
	}
}

// Two sweeps shelve the pin of an attempt that is starting, running or ending.
func TestShelving(t *testing.T) {
	write, read := tx(adaptive, w(x), w(y)), view(r(x), r(y))
	for _, kind := range []clockKind{shared, local} {
		g, on := target{bound: 2, clock: kind}, " "+kind.String()
		for _, reader := range []call{read, tx(to, r(x), r(y)), tx(early, r(y), w(x))} {
			g.explore(t, "then a commit "+reader.name()+on, thread{reader, read}, thread{sweep(), sweep(), write})
			g.explore(t, "after a commit "+reader.name()+on, thread{reader}, thread{write, sweep(), sweep(), write})
		}
		g.explore(t, "shadow"+on, thread{view(r(u), r(v))}, thread{sweep(), sweep(), store(u), store(v)})
	}
	target{bound: 3}.explore(t, "stale pin", thread{read}, thread{store(z), sweep(), sweep(), write})
}

// The fast path looks for locks and sleepers only where a cell's word says so.
func TestAttended(t *testing.T) {
	g := target{bound: 2}
	for _, p := range kinds {
		name := p.Name()
		g.explore(t, "read lock of "+name, thread{tx(p, r(x), w(y))}, thread{tx(adaptive, r(y), w(z), w(x))})
		g.explore(t, "write lock of "+name, thread{tx(p, w(x), w(y))}, thread{tx(adaptive, w(x), w(y))})
		// Whoever lets go first must leave the bit set for the other.
		g.explore(t, "sleeper outlasts "+name, thread{tx(adaptive, await(x))}, thread{tx(p, r(x)), store(x)})
		g.explore(t, name+" outlasts a sleeper", thread{tx(adaptive, either(x, y)), store(x)}, thread{store(y), tx(p, r(x), w(x))})
	}
	g.explore(t, "sleeper outlasts a sweep", thread{view(await(y), r(x))}, thread{store(x), sweep(), store(y)})
	g.explore(t, "sleeper on the second cell", thread{tx(adaptive, await(y))}, thread{tx(adaptive, w(x), w(y))})
	g.explore(t, "read lock outlasts another", thread{tx(pessimistic, r(x), w(y))}, thread{tx(pessimistic, r(x)), tx(adaptive, r(y), w(x))})
}

// Load finds no locking attempt anywhere, and one registers before it reads.
func TestLoadsAgainstRegistering(t *testing.T) {
	for _, p := range []policies.Policy{to, pref, early, late, pessimistic, escalated} {
		for _, kind := range []clockKind{shared, local} {
			g, name := target{bound: 2, clock: kind}, p.Name()+" "+kind.String()
			g.explore(t, "half a commit "+name, thread{tx(p, w(x), w(y))}, thread{load(x), load(y), load(x)})
			g.explore(t, "under the load "+name, thread{tx(p, r(y), w(x))}, thread{store(y), load(x)})
		}
	}
	// The Load sees a version that is newer than its look at the lockers.
	target{bound: 2}.explore(t, "newer value", thread{tx(early, r(y), w(x))}, thread{load(x)}, thread{store(y), store(x)})
}

// An escalated attempt commits in the present, so even the attempts that abort
// around it must fit the final order.
func TestEscalation(t *testing.T) {
	for kind := range numClocks {
		g, on := target{bound: 2, clock: kind}, " "+kind.String()
		commit := thread{tx(escalated, r(z), w(x), w(y))}
		for _, reader := range readers {
			g.explore(t, reader.name+on, commit, append(thread{store(z)}, reader.calls...))
		}
		g.goal = escalations
		g.explore(t, "after a conflict"+on, thread{tx(impatient, r(x), w(y))}, thread{store(x), tx(impatient, r(y), w(x))})
	}
	g := target{bound: 2, goal: aborts}
	g.explore(t, "aborted reader", thread{tx(escalated, r(z), w(x))}, thread{store(y), tx(escalated, r(x), r(y), w(z))})

	// Were the commit at its floor, the View would put it before the Store, and
	// the attempt that retries would put it after.
	g.goal = retries
	g.explore(t, "retrying reader", thread{tx(escalated, w(x))}, thread{view(r(x), r(y))}, thread{store(y), tx(adaptive, r(y), await(x))})
}
