package txn

// The commit of the paper's Algorithm 1, and the installing of versions, which
// the fast path shares. There is no global lock: latching the written cells
// makes lines 17 to 19 atomic.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
)

func (t *Txn) commitLocking() {
	l, tl := &t.locker, &t.rt.home.Time
	ts := t.latchAsOutlined()
	if ts == clock.Zero {
		if ts = t.lockAndLatch(); ts == clock.Zero {
			return
		}
	}
	// Whoever opens after the seal has a floor above ts, and needs no freezing.
	if tl.Seal(ts); l.freeze != variable.Whole && tl.Openings() != t.opened {
		l.freeze = ts
	}
	if len(t.writes.entries) > 0 {
		for i := range t.writes.entries {
			t.holder.ReleaseLatched(t.writes.entries[i].cell, l.freeze)
		}
		t.install(ts, tl.Stamp())
	}
}

// latchAsOutlined returns the outline's pick, if nothing is in the way of it.
// The latches then stand in for any write locks that were left until now.
func (t *Txn) latchAsOutlined() clock.Timestamp {
	ts := t.locker.outlined
	if ts == clock.Zero {
		return clock.Zero
	}
	if t.latchWrites(); ts == clock.Infinity {
		ts = max(t.rt.home.Time.Stamp(), t.locker.attempt.Candidates.Min())
	}
	for i := range t.writes.entries {
		if !t.holder.Unopposed(t.writes.entries[i].cell, ts) {
			t.unlatchWrites()
			return clock.Zero
		}
	}
	return ts
}

// lockAndLatch asks the policy's last two questions. It returns the timestamp
// to commit at, with the written cells latched, or zero for a conflict.
func (t *Txn) lockAndLatch() clock.Timestamp {
	a, ts := &t.locker.attempt, clock.Zero
	if !a.Candidates.Empty() && (len(t.writes.entries) == 0 || t.commitLocks()) {
		ts = t.policy().CommitTS(*a)
	}
	if t.fate != running || !a.Candidates.Contains(ts) {
		t.conflict(stats.PolicyAborts, nil)
		return clock.Zero
	}
	if t.latchWrites(); ts == clock.Infinity {
		ts = t.rt.home.Time.Stamp()
	}
	ts, cause, c := t.confirm(ts)
	if ts == clock.Zero {
		t.unlatchWrites()
		t.conflict(cause, c)
	}
	return ts
}

// commitLocks takes the write locks that the policy left until now, and
// reports whether the attempt can go on.
func (t *Txn) commitLocks() bool {
	a := &t.locker.attempt
	ask := t.policy().CommitLocks(*a, 0)
	if ask.Timestamps.Empty() {
		return true
	}
	var refused *variable.Cell
	for try := 1; !ask.Timestamps.Empty(); try++ {
		got, n := a.Candidates.Intersect(ask.Timestamps), 0
		for thin := (intervals.Set{}); n < len(t.writes.entries) && !got.Empty(); n++ {
			if !thin.Equal(got) {
				thin = t.holder.Bound(got)
				t.holder.Writing(thin)
			}
			if refused = t.writes.entries[n].cell; !thin.Equal(got) || !t.holder.WriteThinly(refused) {
				got = t.lockToWrite(refused, got, ask.Wait)
			}
		}
		if !got.Empty() {
			a.Candidates = got
			return true
		}
		if t.fate != running || try == policies.MaxTries {
			break
		}
		for _, w := range t.writes.entries[:n] {
			t.holder.Unwrite(w.cell)
		}
		ask = t.policy().CommitLocks(*a, try)
	}
	t.conflict(stats.WriteAborts, refused)
	return false
}

// confirm checks, under the latches, that every written cell is still locked
// at pick. A mark may have taken pick away; then it returns the next candidate
// above, or else below. If there is none it returns zero, with the reason.
func (t *Txn) confirm(pick clock.Timestamp) (clock.Timestamp, stats.Counter, *variable.Cell) {
	left := t.locker.attempt.Candidates
	for i := range t.writes.entries {
		c := t.writes.entries[i].cell
		if left = c.Unfrozen(left); left.Empty() {
			return clock.Zero, stats.WriteAborts, c
		}
	}
	ts := min(left.Clip(pick, clock.Infinity).Min(), left.Max())
	if ts > t.holder.Limit && ts > t.rt.home.Time.Snapshot()+maxTicks {
		return clock.Zero, stats.PolicyAborts, nil
	}
	for i := range t.writes.entries {
		if c := t.writes.entries[i].cell; !t.holder.Writes(c, ts) {
			return clock.Zero, stats.PolicyAborts, c
		}
	}
	return ts, stats.Commits, nil
}

// latchWrites latches the written cells, and reports whether it saw them all
// unlocked. It waits only in address order, so commits cannot deadlock.
func (t *Txn) latchWrites() bool {
	return step.Inline(func() bool {
		entries, home, free := t.writes.entries, &t.rt.home, true
		for i := range entries {
			c := entries[i].cell
			if !c.TryLatch() {
				t.latchInOrder(i)
				return false
			}
			if !c.IsFree(home) {
				free = false
			}
		}
		return free
	})
}

func (t *Txn) latchInOrder(held int) {
	for _, w := range t.writes.entries[:held] {
		w.cell.Unlatch()
	}
	t.writes.sort()
	for _, w := range t.writes.entries {
		w.cell.Latch()
	}
}

func (t *Txn) unlatchWrites() {
	for _, w := range t.writes.entries {
		w.cell.Unlatch()
	}
}

// install gives each written cell a version at ts, and releases its latch.
func (t *Txn) install(ts, arrived clock.Timestamp) {
	looked, pinned := false, false
	for _, w := range t.writes.entries {
		if written := w.cell.Written(); written < ts {
			if !looked {
				looked, pinned = true, t.horizon.Refresh(&t.pin)
			}
			if pinned {
				t.horizon.Retire(w.cell, ts, &t.pin, t.lane)
			}
		} else if written > ts {
			t.rt.purger.List(w.cell.List(), t.lane) // the new version is an old one
		}
		w.cell.Install(ts, arrived, w.entry.value, &t.news)
	}
	if len(t.news.Notices)+len(t.news.Sampled) > 0 {
		t.passOnNews()
	}
}
