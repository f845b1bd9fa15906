package engine

// Waiting for locks. An attempt waits for one other attempt to end, so the
// wait-for graph has one edge per node, and whoever closes a cycle finds it by
// walking. The youngest in the cycle is wounded. Ages last across attempts, and
// the oldest waiter for a cell is its heir, whom newcomers may not overtake.
// So the oldest transaction always gets through.

import (
	"slices"
	"sync/atomic"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/policies"
)

// An age orders transactions. It is fixed before the first lock is taken.
type age struct{ rank, ticket int64 }

// newAge counts the work that a transaction has already lost as time served,
// so that a long one outranks the short ones that escalated just before it.
func newAge(ticket int64, size int, critical bool) age {
	rank := ticket - int64(size)
	if critical {
		rank -= 1 << 62
	}
	return age{rank, ticket}
}

func (a age) olderThan(b age) bool {
	return a.rank < b.rank || a.rank == b.rank && a.ticket < b.ticket
}

// A request is for locks on one cell.
type request struct {
	txn        *Txn
	mode       locks.Mode
	timestamps intervals.Set
}

// contested reports whether there could be an obstacle.
func (x *annex) contested() bool { return x.locks.Len() > 0 || x.heir.txn != nil }

// obstacle returns an attempt that stands in the way of r, and the first
// timestamp at which any does.
func (x *annex) obstacle(r *request, wait policies.Waiting) (holder *Txn, from clock.Timestamp) {
	if x.locks.Len() > 0 {
		for owner, span := range x.locks.Blockers(r.txn, r.mode, r.timestamps) {
			if holder == nil || span.Lo < from {
				holder, from = owner, span.Lo
			}
		}
	}
	if holder == nil && x.heir.txn != nil && wait == policies.Wait && x.overtakes(r) {
		return x.heir.txn, r.timestamps.Min()
	}
	return holder, from
}

// overtakes reports whether r would newly get in the way of an older heir.
func (x *annex) overtakes(r *request) bool {
	heir := &x.heir
	inTheWay := func(mode locks.Mode, timestamps intervals.Set) bool {
		return (mode == locks.Write || heir.mode == locks.Write) && !timestamps.Intersect(heir.timestamps).Empty()
	}
	return heir.txn.age.olderThan(r.txn.age) && inTheWay(r.mode, r.timestamps) &&
		!inTheWay(locks.Read, x.locks.Held(r.txn, locks.Read)) &&
		!inTheWay(locks.Write, x.locks.Held(r.txn, locks.Write))
}

// grant takes locks for t, which nothing may be in the way of.
func (x *annex) grant(t *Txn, mode locks.Mode, timestamps intervals.Set) {
	x.locks.Acquire(t, mode, timestamps)
	x.disinherit(t)
}

func (x *annex) disinherit(t *Txn) {
	if x.heir.txn == t {
		x.heir = request{}
	}
}

// A waiter is a Txn's node in the wait-for graph, under the runtime's waits.
type waiter struct {
	behind  *Txn
	turn    uint64    // the parker's
	holds   int       // the number of cells that it has locked
	wounded bool      // it is giving up its locks, so its edge closes no cycle
	queue   []*Txn    // those behind this one
	queued  step.Bool // queue may have someone in it; read without the mutex

	// progress moves as the Txn takes and releases locks. It is only a hint.
	progress atomic.Uint32
}

// showProgress is called for the i'th cell of a run.
func (w *waiter) showProgress(i int) {
	if i%4 == 3 {
		w.progress.Add(1)
	}
}

// awaitLock unlatches c and waits until holder's attempt ends. It reports
// whether the attempt can go on.
func (t *Txn) awaitLock(c *Cell, want request, holder *Txn) bool {
	if x := c.annex; x.heir.txn == nil || t.age.olderThan(x.heir.txn.age) {
		x.heir = want
	}
	t.queueBehind(holder)
	c.unlatch()
	return t.awaitTurn(c, holder)
}

// queueBehind adds an edge to the graph, and breaks the cycle if it makes one.
// The caller has latched a cell that holder must latch before its attempt ends.
func (t *Txn) queueBehind(holder *Txn) {
	t.rt.waits.Lock()
	defer t.rt.waits.Unlock()
	t.waiter.turn, t.waiter.holds = t.parker.arm(), len(t.locker.held.entries)
	t.joinQueue(holder)

	victim, winner := holder, t
	for u := holder; u != t; u = u.waiter.behind {
		next := u.waiter.behind
		if next == nil || u.waiter.wounded {
			return
		}
		if victim.age.olderThan(next.age) {
			victim, winner = next, u
		}
	}
	// Rerun at once, the victim could take its locks back before the winner
	// wakes. So it will sit out the winner's attempt.
	victim.leaveQueue()
	victim.joinQueue(winner)
	victim.waiter.wounded = true
	victim.parker.wake(victim.waiter.turn)
}

func (t *Txn) joinQueue(holder *Txn) {
	t.waiter.behind = holder
	holder.waiter.queue = append(holder.waiter.queue, t)
	holder.waiter.queued.Store(true)
}

func (t *Txn) leaveQueue() {
	if holder := t.waiter.behind; holder != nil {
		i := slices.Index(holder.waiter.queue, t)
		holder.waiter.queue = slices.Delete(holder.waiter.queue, i, i+1)
		t.waiter.behind = nil
	}
}

// awaitTurn parks an attempt that has queued for a lock on c, and reports
// whether it can go on.
func (t *Txn) awaitTurn(c *Cell, holder *Txn) bool {
	t.count(Waits)
	t.report(Waits, c)
	t.parkBehind(holder)
	if t.contextErr() != nil {
		t.stopWaiting()
		t.fate = cancelled
		return false
	}
	t.rt.waits.Lock()
	wounded := t.waiter.wounded
	t.rt.waits.Unlock()
	if wounded {
		t.conflict(DeadlockAborts, c)
	}
	return !wounded
}

// awaitWinner parks a wounded transaction, which has released its locks, until
// the attempt that it was in the way of has ended.
func (t *Txn) awaitWinner() {
	t.rt.waits.Lock()
	winner := t.waiter.behind
	t.waiter.turn, t.waiter.holds = t.parker.arm(), 0
	t.rt.waits.Unlock()
	if winner != nil {
		t.parkBehind(winner)
	}
	t.stopWaiting()
}

func (t *Txn) stopWaiting() {
	t.rt.waits.Lock()
	defer t.rt.waits.Unlock()
	t.leaveQueue()
	t.waiter.wounded = false
}

// wakeQueue wakes those who waited for this attempt, which has released its locks.
func (t *Txn) wakeQueue() {
	if !t.waiter.queued.Load() {
		return
	}
	t.rt.waits.Lock()
	defer t.rt.waits.Unlock()
	// Go runs the last goroutine woken first. That should be the one with the
	// most locks, or it would be left behind all who will only wait for it.
	queue := t.waiter.queue
	for i, u := range queue {
		if last := len(queue) - 1; u.waiter.holds > queue[last].waiter.holds {
			queue[i], queue[last] = queue[last], u
		}
		u = queue[i]
		u.waiter.behind = nil
		u.parker.wake(u.waiter.turn)
	}
	clear(t.waiter.queue)
	t.waiter.queue = t.waiter.queue[:0]
	t.waiter.queued.Store(false)
}
