package engine

// The reads and writes of the paper's Algorithm 1. The policy says what to
// lock; whatever it says, the candidates stay within the locks really held.

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/policies"
)

type lockingState struct {
	policy    policies.Policy
	attempt   policies.Attempt
	limit     clock.Timestamp // no lock ends later, except at infinity
	collect   bool
	committed clock.Timestamp // zero until then
	held      cellLog[holding]
}

// A holding is what an attempt has to release on one cell.
type holding struct {
	version, upTo clock.Timestamp // it read that version, and locked (version, upTo]; or upTo is zero
	value         Value
	released      bool
}

// A policy may run this far ahead of the clock, or this many ticks ahead of the
// timeline. Unchecked, one commit could use up all the timestamps there are.
const (
	maxLead  = 3 * time.Hour
	maxTicks = 1024
)

func (t *Txn) beginLocking() {
	rt, l := t.rt, &t.locker
	t.mode, t.trusted, t.quickWrites = locking, untrusted, 0
	l.policy, l.collect, l.committed = t.policy(), true, clock.Zero
	rt.register()
	t.openPin()

	a := policies.Attempt{Uncertainty: rt.time.epsilon, Conflicts: t.streak}
	if rt.floorless {
		a.Now = rt.time.source.Now()
	} else {
		a.Now, a.Floor = rt.time.floor()
	}
	l.limit = max(a.Now.Add(maxLead), a.Floor+maxTicks)
	plan := l.policy.Begin(a)
	a.Candidates = l.bound(plan.Candidates.Clip(max(a.Floor, 1), clock.Infinity))
	l.attempt = a
	if a.Candidates.Empty() || a.Candidates.Max() == clock.Infinity {
		t.pin.set(nowhere, nowhere)
	} else {
		// Only the two ends, or a stalled attempt could pin any number of versions.
		t.pin.set(a.Candidates.Min()-1, a.Candidates.Max()-1)
	}
	l.collect = l.policy.CommitGC(a)

	if t.age.ticket == 0 {
		t.age, t.customised = newAge(rt.tickets.Add(1), t.size, plan.Critical), true
		if t.streak > 0 && isOptimistic(l.policy, 0, 0) {
			t.count(Escalations)
		}
	}
}

// bound drops the timestamps that are too far ahead, but for a range with no end.
func (l *lockingState) bound(s intervals.Set) intervals.Set {
	if last := s.Max(); last <= l.limit || last == clock.Infinity && s.Len() == 1 {
		return s
	}
	near := s.Clip(clock.Zero, l.limit)
	if last := s.At(s.Len() - 1); last.Hi == clock.Infinity {
		return near.Union(intervals.Of(last))
	}
	return near
}

// holding returns the position of c in the log of cells to release.
func (t *Txn) holding(c *Cell) int {
	held := &t.locker.held
	i := held.find(c)
	if i < 0 {
		i = len(held.entries)
		held.add(c, holding{})
		t.waiter.showProgress(i)
	}
	return i
}

// needCandidates throws if the policy began with none.
func (t *Txn) needCandidates() {
	if t.locker.attempt.Candidates.Empty() {
		t.conflict(PolicyAborts, nil)
		t.throw()
	}
}

// readLocked reads a version of c and locks the timestamps after it. It throws
// before the value reaches the block if that leaves no candidate.
func (t *Txn) readLocked(c *Cell) Value {
	l := &t.locker
	i := t.holding(c)
	h := &l.held.entries[i].entry
	if h.upTo != clock.Zero {
		return h.value
	}
	t.needCandidates()
	ask := l.policy.ReadLocks(l.attempt)
	below := max(min(ask.Below, l.attempt.Candidates.Max()), 1)
	for {
		c.latch(latched)
		v, found := c.versionAt(below - 1)
		var left intervals.Set
		if found {
			left = l.bound(l.attempt.Candidates.Clip(v.ts+1, min(ask.UpTo, v.last())))
		}
		x := c.extend(&t.spares)
		if x.contested() && !left.Empty() {
			want := request{t, locks.Read, intervals.Range(v.ts+1, left.Max())}
			if holder, from := x.obstacle(&want, ask.Wait); holder != nil {
				if left = l.bound(left.Clip(clock.Zero, from-1)); mustWait(ask.Wait, left) {
					if t.awaitLock(c, want, holder) {
						continue
					}
					t.throw()
				}
			}
		}
		if left.Empty() {
			c.unlatch()
			t.conflict(ReadAborts, c)
			t.throw()
		}
		upTo := left.Max()
		x.grant(t, locks.Read, intervals.Range(v.ts+1, upTo))
		seen := c.editionOf(&v)
		c.unlatch()

		l.attempt.Candidates = left
		*h = holding{version: v.ts, upTo: upTo, value: v.value}
		t.logRead(c, seen)
		return v.value
	}
}

// writeLocks takes the locks that the policy wants at the first write of c.
func (t *Txn) writeLocks(c *Cell) {
	l := &t.locker
	t.needCandidates()
	ask := l.policy.WriteLocks(l.attempt)
	if ask.Timestamps.Empty() {
		return
	}
	got := t.lockToWrite(c, l.attempt.Candidates.Intersect(ask.Timestamps), ask.Wait)
	if got.Empty() {
		if t.fate == running {
			t.conflict(WriteAborts, c)
		}
		t.throw()
	}
	l.attempt.Candidates = got
}

// lockToWrite write-locks what it can of timestamps on c, and returns that.
// If it is empty, a wait may have doomed the attempt.
func (t *Txn) lockToWrite(c *Cell, timestamps intervals.Set, wait policies.Waiting) intervals.Set {
	l := &t.locker
	t.holding(c)
	for {
		c.latch(latched)
		x := c.extend(&t.spares)
		want := request{t, locks.Write, l.bound(c.unfrozen(timestamps))}
		if holder, _ := x.obstacle(&want, wait); holder != nil {
			free := l.bound(x.locks.Available(t, locks.Write, want.timestamps))
			if mustWait(wait, free) {
				if t.awaitLock(c, want, holder) {
					continue
				}
				return intervals.Set{}
			}
			want.timestamps = free
		}
		x.grant(t, locks.Write, want.timestamps)
		c.unlatch()
		return want.timestamps
	}
}

func mustWait(wait policies.Waiting, left intervals.Set) bool {
	return wait == policies.Wait || wait == policies.WaitIfEmpty && left.Empty()
}
