package txn

// The reads and writes of the paper's Algorithm 1. The policy says what to
// lock; whatever it says, the candidates stay within the locks really held. Its
// answers depend only on the Attempt, so each is kept until that changes.

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/purge"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
)

type lockingState struct {
	attempt policies.Attempt
	endless bool            // it began with all of the future
	freeze  clock.Timestamp // how far its read locks are to freeze

	outlined              clock.Timestamp // the pick of the outline, while that holds; or zero
	askedRead, askedWrite bool
	read                  policies.Read
	write                 policies.Write
	before                clock.Timestamp // reading a version that arrived before this leaves every candidate
	thinWrites            bool            // so does a write lock that meets nothing
}

// A policy may run this far ahead of the clock, or this many ticks ahead of the
// timeline. Unchecked, one commit could use up all the timestamps there are.
const (
	maxLead  = 3 * time.Hour
	maxTicks = 1024
)

func (t *Txn) beginLocking(p policies.Policy) {
	tl, l, a := &t.rt.home.Time, &t.locker, &t.locker.attempt
	if !t.holding && (t.rt.home.Waits.Jammed() || variable.Congested()) {
		t.stepAside()
	}
	t.mode, l.freeze = locking, clock.Zero
	a.Now, a.Floor, a.Uncertainty, a.Conflicts = t.open(timeline.Locking), clock.Zero, tl.Uncertainty(), t.streak
	if t.enlist(); !tl.Floorless() {
		a.Floor = t.fix.Floor
	}
	t.holder.Limit = max(a.Now.Add(maxLead), a.Floor+maxTicks)
	if !t.outline(p) {
		t.narrow(intervals.Set{})
		plan := p.Begin(*a)
		t.narrow(t.holder.Bound(plan.Candidates.Clip(max(a.Floor, 1), clock.Infinity)))
		t.holder.Age.Critical = plan.Critical
		if !p.CommitGC(*a) {
			l.freeze = variable.Whole
		}
	}
	if l.endless = a.Candidates.Max() == clock.Infinity; l.endless || a.Candidates.Empty() {
		t.pin.Set(purge.Nowhere, purge.Nowhere)
	} else {
		// Only the two ends, or a stalled attempt could pin any number of versions.
		t.pin.Set(a.Candidates.Min()-1, a.Candidates.Max()-1)
	}
}

// outline takes all of p's answers at once, if it has them and they need no trimming.
func (t *Txn) outline(p policies.Policy) bool {
	outliner, ok := p.(policies.Outliner)
	if !ok {
		return false
	}
	l, a, limit := &t.locker, &t.locker.attempt, t.holder.Limit
	candidates, pick, habits := outliner.Outline(a.Now, a.Floor, a.Uncertainty, a.Conflicts)
	lo, hi := candidates.Min(), candidates.Max()
	if !candidates.Contains(pick) || lo < max(a.Floor, 1) || lo > limit ||
		hi > limit && (hi != clock.Infinity || candidates.Len() > 1 || pick > limit && pick != hi) {
		return false
	}
	t.narrow(candidates)
	l.outlined, l.before, l.thinWrites, t.holder.Age.Critical = pick, lo, habits.Eager, habits.Critical
	if t.holder.Reading(hi); habits.Eager {
		t.holder.Writing(candidates)
	} else {
		t.quickWrites = shortLog
	}
	if hi != a.Floor {
		t.thinReads = lo // otherwise readLocked may find that it needs no lock at all
	}
	if !habits.Collects {
		l.freeze = variable.Whole
	}
	return true
}

// narrow sets the candidates, and forgets the answers about the last ones.
func (t *Txn) narrow(candidates intervals.Set) {
	l := &t.locker
	l.attempt.Candidates, l.askedRead, l.askedWrite, l.outlined = candidates, false, false, clock.Zero
	t.quickWrites, t.thinReads = 0, clock.Zero
}

// keep narrows the candidates to those that a lock on c left, or throws.
func (t *Txn) keep(left intervals.Set, cause stats.Counter, c *variable.Cell) {
	if left.Empty() {
		t.conflict(cause, c)
		t.throw()
	}
	if !left.Equal(t.locker.attempt.Candidates) {
		t.narrow(left)
	}
}

func (t *Txn) askRead() {
	l := &t.locker
	if l.askedRead {
		return
	}
	candidates := l.attempt.Candidates
	if candidates.Empty() {
		t.keep(candidates, stats.PolicyAborts, nil)
	}
	l.read, l.askedRead, l.before, t.thinReads = t.policy().ReadLocks(l.attempt), true, clock.Zero, clock.Zero
	if l.read.UpTo >= candidates.Max() {
		l.before = min(l.read.Below, candidates.Min())
		t.holder.Reading(candidates.Max())
	}
}

// readLocked reads a version of c and locks the timestamps after it. It throws
// before the value reaches the block if that leaves no candidate.
func (t *Txn) readLocked(c *variable.Cell) (variable.Value, uint64) {
	l := &t.locker
	if l.outlined == clock.Zero {
		t.askRead()
	}
	// A lock that ends at the floor would keep out only those who opened earlier.
	if floor := l.attempt.Floor; l.before == floor && !l.endless && l.attempt.Candidates.Max() == floor && t.dueForALook() {
		if t.trustIfAlone(); t.trusted != untrusted {
			return t.readSnapshot(c)
		}
	}
	if v, state, ok := t.holder.ReadThinly(c, l.before); ok {
		return v, state
	}
	for t.askRead(); ; {
		v, state, left, waits := t.holder.Read(c, l.attempt.Candidates, l.read)
		if !waits {
			t.keep(left, stats.ReadAborts, c)
			return v, state
		}
		if !t.awaitLock(c, false) {
			t.throw()
		}
	}
}

func (t *Txn) askWrite() {
	l := &t.locker
	if l.askedWrite {
		return
	}
	candidates := l.attempt.Candidates
	if candidates.Empty() {
		t.keep(candidates, stats.PolicyAborts, nil)
	}
	l.write, l.askedWrite = t.policy().WriteLocks(l.attempt), true
	if l.write.Timestamps.Empty() {
		t.quickWrites, l.thinWrites = shortLog, false
	} else if l.thinWrites = candidates.Intersect(l.write.Timestamps).Equal(candidates); l.thinWrites {
		t.holder.Writing(candidates)
	}
}

// writeLocks takes the locks that the policy wants at the first write of c.
func (t *Txn) writeLocks(c *variable.Cell) {
	l := &t.locker
	if t.askWrite(); !l.write.Timestamps.Empty() && (!l.thinWrites || !t.holder.WriteThinly(c)) {
		t.keep(t.lockToWrite(c, l.attempt.Candidates.Intersect(l.write.Timestamps), l.write.Wait), stats.WriteAborts, c)
	}
}

// lockToWrite write-locks what it can of timestamps on c, and returns that.
// If it is empty, a wait may have doomed the attempt.
func (t *Txn) lockToWrite(c *variable.Cell, timestamps intervals.Set, w policies.Waiting) intervals.Set {
	for {
		got, waits := t.holder.Write(c, timestamps, w)
		if !waits {
			return got
		}
		if !t.awaitLock(c, true) {
			return intervals.Set{}
		}
	}
}

// awaitLock waits behind the holder's leader, and reports whether the attempt
// can go on. An escalated one that needs more than it claimed does not hold up
// others for long: it gives up, and claims that too.
func (t *Txn) awaitLock(c *variable.Cell, write bool) bool {
	patience, cause := time.Duration(0), stats.DeadlockAborts
	if t.escalated {
		patience = 10 * time.Millisecond << min(t.streak, 16)
	}
	switch t.await(c, patience) {
	case wait.Led:
		return t.fate == running
	case wait.Early:
		if !t.holder.Followed() {
			return t.fate == running
		}
		cause = stats.WriteAborts
	default:
	}
	t.want(c, write)
	t.conflict(cause, c)
	return false
}
