//go:build explore

package explore

// The shortcuts of the locking path.

import (
	"testing"

	"github.com/mvtl/mvtl/policies"
)

// A thin lock is taken, widened or released while another moves it to the table.
func TestThinLocks(t *testing.T) {
	g := target{bound: 2, goal: takes(outline)}
	for _, p := range []policies.Policy{early, late, pessimistic} {
		name := p.Name()
		g.explore(t, "read and a commit "+name, thread{tx(p, r(x), r(y), r(x))}, thread{tx(adaptive, w(x), w(y))})
		g.explore(t, "upgrade "+name, thread{tx(p, r(x), w(x))}, thread{tx(to, r(x), w(x))})
		g.explore(t, "release "+name, thread{tx(p, r(x))}, thread{tx(p, r(x), w(y)), store(x)})
	}
	g.goal = takes(outline, waits)
	g.explore(t, "moved read lock", thread{tx(pessimistic, r(x), w(y))}, thread{tx(pessimistic, w(x), r(y))})
	g.explore(t, "moved write lock", thread{tx(critical, w(x), w(y))}, thread{tx(to, r(x), r(y))})
	// The second call has the same tags, which now say something else.
	g.explore(t, "reused tags", thread{tx(early, r(x), w(x)), tx(pessimistic, r(y), w(x))}, thread{tx(adaptive, r(x), w(y))})
}

// The other programs follow outlines until they meet someone. These never do.
func TestWithoutOutlines(t *testing.T) {
	for _, p := range locking {
		if _, ok := p.(policies.Outliner); !ok {
			continue
		}
		for _, q := range []policies.Policy{adaptive, p, asked{p}} {
			g, p := target{bound: 1}, asked{p}
			if q == adaptive {
				g.bound = 2
			}
			g.explore(t, "lost update "+pair(p, q), thread{tx(p, r(x), w(x))}, thread{tx(q, r(x), w(x))})
			g.explore(t, "write skew "+pair(p, q), thread{tx(p, r(x), w(y))}, thread{tx(q, r(y), w(x))})
			g.explore(t, "read skew "+pair(p, q), thread{tx(p, r(x), r(y))}, thread{tx(q, w(x), w(y))})
		}
	}
	target{bound: 2, goal: retries}.explore(t, "retrying reader",
		thread{tx(asked{escalated}, w(x))}, thread{view(r(x), r(y))}, thread{store(y), tx(adaptive, r(y), await(x))})
}

// A commit takes the pick of its outline with only latches for write locks.
func TestOutlines(t *testing.T) {
	g := target{bound: 2, goal: takes(outline)}
	for _, p := range []policies.Policy{to, pref, ghostbuster, escalated} {
		name := p.Name()
		g.explore(t, "read lock in the way "+name, thread{tx(p, w(x), w(y))}, thread{tx(early, r(x), r(y))})
		g.explore(t, "mark in the way "+name, thread{tx(p, r(y), w(x))}, thread{store(y), load(x)})
	}
	// The read takes the pick away.
	g.explore(t, "narrowed", thread{tx(early, r(x), w(y))}, thread{store(x)}, thread{view(r(x), r(y))})
}

// An attempt finds that no other is open, and skips its locks, marks or freezing.
func TestAlone(t *testing.T) {
	g := target{bound: 2, goal: takes(alone)}
	for _, q := range kinds {
		g.explore(t, "reader and "+q.Name(), thread{tx(to, r(x), w(y))}, thread{tx(q, r(y), w(x))})
	}
	g.explore(t, "writing under a newer version", thread{tx(to, r(x), w(x))}, thread{store(x), view(r(x))})

	g.goal = takes(leftAlone)
	for _, reader := range []call{view(r(z), pad(), r(x), r(y)), tx(to, r(z), pad(), r(x), r(y))} {
		g.explore(t, "midway "+reader.name(), thread{reader}, thread{tx(to, w(x), w(y))})
	}

	// Having begun with all of the future, it has pinned no snapshot to read at.
	g.goal = aborts
	g.explore(t, "narrowed to the floor", thread{tx(narrowing, r(x), pad(), r(y))}, thread{store(y)})

	// The other opens while this one decides whether to freeze.
	g.goal = nil
	for _, p := range []policies.Policy{late, ghostbuster, escalated} {
		g.explore(t, "freezing "+p.Name(), thread{tx(p, r(x), w(y))}, thread{tx(to, r(y), w(x))})
	}
}

// long makes calls of which the last drops anchor before its ops, at the read of
// a version that is newer than its start. It needs a credited runtime.
func long(ops ...op) thread {
	return thread{store(z), tx(adaptive, append([]op{pad(), r(z)}, ops...)...)}
}

// An anchored attempt commits at its snapshot, unless that would undercut another.
func TestAnchors(t *testing.T) {
	g := target{bound: 2, start: credited, goal: takes(pastCommit)}
	for _, reader := range readers {
		g.explore(t, reader.name, long(r(x), w(y)), append(thread{store(x)}, reader.calls...))
	}
	g.explore(t, "under a newer version", long(r(x), w(y)), thread{tx(adaptive, w(x), w(y)), view(r(x), r(y))})
	g.explore(t, "homeless", long(r(x), w(u)), thread{store(x), load(u)})
	g.clock = local
	g.explore(t, "local clock", long(r(x), w(y)), thread{store(x), load(y)})

	g.clock, g.goal = shared, takes(anchor)
	g.explore(t, "purging", long(r(x), r(y)), thread{tx(adaptive, w(x), w(y)), sweep()})
	for _, p := range []policies.Policy{adaptive, escalated, to, early} {
		g.explore(t, "write skew "+p.Name(), long(r(x), w(y)), thread{tx(p, r(y), w(x))})
	}
	g.explore(t, "read lock in the way", long(r(x), w(y)), thread{store(x), tx(early, r(x), r(y))})
	g.explore(t, "read before the anchor", thread{store(z), tx(adaptive, r(x), pad(), r(z), r(y))}, thread{tx(to, w(x), w(y))})
	g.explore(t, "last optimistic attempt", thread{tx(hasty, r(x), w(y))}, thread{store(x), tx(adaptive, r(y), w(x))})
	g.bound = 1
	g.explore(t, "two anchors", long(r(x), w(y)), long(r(y), w(x)))
}

// A sweep or a later anchor stops counting an anchor that has lasted too long.
func TestCutAnchors(t *testing.T) {
	g := target{bound: 2, clock: leaping, start: credited, goal: takes(anchor, aborts)}
	g.explore(t, "by a sweep", long(r(x), w(y)), thread{sweep(), store(x), load(y)})
	g.explore(t, "by an anchor", long(r(x), w(y)), long(r(y), w(x)))
	g.goal = takes(pastCommit)
	g.explore(t, "before its floor", long(r(x), r(y)), long(r(x), w(y)), thread{store(x)})
}

// An attempt that has read an old version stops logging its reads.
func TestUnloggedReads(t *testing.T) {
	g := target{bound: 2, start: credited, goal: takes(unlogged)}
	g.explore(t, "own write", long(r(x), w(y), r(y)), thread{store(x)})
	g.explore(t, "own write under TO", thread{tx(to, pad(), r(x), w(y), r(y))}, thread{store(x)})
	g.explore(t, "retry", long(r(x), await(y)), thread{store(x), store(y)})
}

// An attempt that retries has seen x change and y not yet, so the anchored one
// that read x earlier must not write y in the past.
func TestOpacityAroundAnchors(t *testing.T) {
	g := target{bound: 2, start: credited, goal: takes(marking, retries)}
	g.explore(t, "optimistic", long(r(x), w(y)), thread{store(x), tx(adaptive, r(x), await(y))})
	g.explore(t, "begun before the anchor", long(r(x), w(y)), thread{tx(adaptive, r(y), r(x), await(y))}, thread{store(x)})
	g.goal = takes(anchor|outline, retries)
	g.explore(t, "escalated", long(r(x), w(y)), thread{store(x), tx(escalated, r(x), await(y))})
}

// A call locks what it has used, between its attempts or at its commit.
func TestClaims(t *testing.T) {
	increment := tx(impatient, r(x), w(x))
	g := target{bound: 2, goal: takes(claim, waits)}
	// Without its claim, the rerun could lose a deadlock over the write lock.
	g.explore(t, "rerun", thread{increment.givingUp(onSecondConflict)}, thread{store(x)}, thread{tx(critical, r(x), w(x))})
	g.explore(t, "two cells", thread{tx(impatient, r(x), r(y), w(x), w(y))}, thread{store(x), tx(pessimistic, w(y), w(x))})
	g.explore(t, "kept for the rerun", thread{tx(adaptive, r(x), w(x))}, thread{tx(pessimistic, r(x), w(x))})
	g.explore(t, "window in the way", thread{increment}, thread{store(x), tx(late, r(x), w(x))})
	g.goal = waits
	g.explore(t, "kept for no rerun", thread{increment.givingUp(onConflict)}, thread{tx(pessimistic, r(x), w(x))})
	g.bound = 1
	g.explore(t, "cancelled", thread{increment.givingUp(onCancel)}, thread{tx(pessimistic, r(x), w(x))}, thread{cancel()})
}

// Reruns line up at the variable that they lost on.
func TestTurns(t *testing.T) {
	loser := tx(unlucky, r(x), w(x))
	g := target{bound: 1, goal: takes(turn, waits)}
	g.explore(t, "two losers", thread{loser}, thread{loser})
	g.explore(t, "cancelled", thread{loser}, thread{loser.givingUp(onCancel)}, thread{cancel()})
	g.bound, g.goal = 2, takes(turn|claim, waits)
	g.explore(t, "and a claim", thread{loser}, thread{tx(impatient, r(x), w(x))})
}

// Two wait in the queue of one variable.
func TestQueues(t *testing.T) {
	read, write := tx(pessimistic, r(x)), tx(pessimistic, w(x))
	g := target{bound: 1, goal: func(wd *world) bool { return wd.after.Waits > 1 }}
	g.explore(t, "writers", thread{write}, thread{write}, thread{tx(critical, w(x))})
	g.explore(t, "reader behind a writer", thread{read}, thread{write}, thread{read})
	g.explore(t, "cancelled in the middle", thread{write}, thread{write.givingUp(onCancel)}, thread{write}, thread{cancel()})
}

// One relation of the runtime's time to that outside serves many adoptions.
func TestAdoption(t *testing.T) {
	g := target{bound: 2}
	for _, p := range []policies.Policy{adaptive, to, pessimistic} {
		name := p.Name()
		g.explore(t, "stores between "+name, thread{tx(p, r(u), r(x), r(v))}, thread{store(x), store(v)})
		g.explore(t, "load between "+name, thread{tx(p, r(x), w(u), w(v))}, thread{store(x), load(v)})
	}
}
