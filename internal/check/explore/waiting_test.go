//go:build explore

package explore

import (
	"testing"

	"github.com/mvtl/mvtl/policies"
)

// Two wait at a gate, and every way out of the one that is woken must wake the other.
func TestGates(t *testing.T) {
	g, waiter := target{bound: 2, goal: takes(lookout)}, thread{tx(adaptive, stop(x))}
	for name, c := range map[string]struct{ woken, writer thread }{
		"commits":          {waiter, thread{store(x)}},
		"fails":            {thread{tx(adaptive, stop(x), fail())}, thread{store(x)}},
		"panics":           {thread{tx(adaptive, stop(x), crash())}, thread{store(x)}},
		"is cancelled":     {thread{tx(adaptive, stop(x)).givingUp(onCancel)}, thread{cancel(), store(x)}},
		"is cancelled too": {thread{tx(adaptive, stop(x)).givingUp(onCancel)}, thread{store(x), cancel()}},
		"branches":         {thread{tx(adaptive, awaitOrStop(y, x))}, thread{store(y), store(x)}},
		"gives up":         {thread{tx(adaptive, stop(x), w(x)).givingUp(onConflict)}, thread{store(x), store(x)}},
	} {
		g.explore(t, "the woken one "+name, c.woken, waiter, c.writer)
	}
	g.explore(t, "the woken one sleeps elsewhere",
		thread{tx(adaptive, stop(x), await(y))}, thread{tx(adaptive, stop(x), w(y))}, thread{store(x)})
	g.explore(t, "a follower has other reads",
		thread{tx(adaptive, stop(x))}, thread{tx(adaptive, awaitOrStop(y, x), w(x))}, thread{store(y)})
	target{bound: 1, goal: retries}.explore(t, "one meets its own write",
		thread{tx(adaptive, empty(x), awaitOrStop(y, x))}, thread{tx(adaptive, stop(x), w(y))}, thread{store(x)})
	g.bound = 1
	for _, p := range append([]policies.Policy{adaptive}, kinds...) {
		taker := thread{tx(p, stop(x), empty(x), w(z))}
		g.explore(t, "items "+p.Name(), taker, taker, thread{store(x), tx(p, await(z), w(x))})
	}
}

// A commit that gives way to one sleeper must still wake the other.
func TestHeirs(t *testing.T) {
	for _, p := range []policies.Policy{adaptive, pessimistic} {
		beaten := thread{tx(p, await(x), await(y))}
		target{bound: 1, goal: takes(heir)}.explore(t, p.Name(), beaten, beaten, thread{store(x), tx(p, w(y))})
	}
	target{bound: 2, goal: takes(heir)}.explore(t, "cancelled",
		thread{tx(adaptive, await(x), await(z)).givingUp(onCancel)}, thread{store(x), store(x), cancel()})
}

func TestSnapshots(t *testing.T) {
	for _, p := range append([]policies.Policy{adaptive}, kinds...) {
		target{bound: 2}.explore(t, p.Name(), thread{snapshot(r(x), r(y), r(x))}, thread{tx(p, r(z), w(x), w(y))})
	}
	g := target{bound: 2, start: cold}
	g.explore(t, "stores", thread{snapshot(r(v), r(x), r(u))}, thread{store(u), store(x), store(v)})
	g.explore(t, "sweeps", thread{snapshot(r(x), r(u))}, thread{store(x), store(u), sweep(), sweep(), store(x), sweep()})
	g.explore(t, "shadows", thread{snapshot(w(u)), sweep()}, thread{snapshot(w(x), w(u), r(x), r(u))})
}

func TestWatches(t *testing.T) {
	for _, p := range append([]policies.Policy{adaptive}, kinds...) {
		target{bound: 2}.explore(t, p.Name(), thread{watch(r(x), r(y))}, thread{tx(p, w(y)), tx(p, r(x), w(z))})
	}
	target{bound: 2}.explore(t, "two writers", thread{watch(r(x), r(u))}, thread{store(x)}, thread{store(u)})
	target{bound: 2}.explore(t, "neighbours", thread{watch(r(x), r(y))}, thread{watch(r(y), r(x))}, thread{store(x)})
}
