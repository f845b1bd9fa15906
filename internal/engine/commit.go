package engine

// The commit of the paper's Algorithm 1, and the installing of versions, which
// the fast path shares. There is no global lock: latching the written cells
// makes lines 17 to 19 atomic.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/policies"
)

func (t *Txn) commitLocking() {
	l := &t.locker
	if l.attempt.Candidates.Empty() {
		t.conflict(PolicyAborts, nil)
		return
	}
	if len(t.writes.entries) > 0 && !t.commitLocks() {
		return
	}
	ts := l.policy.CommitTS(l.attempt)
	if !l.attempt.Candidates.Contains(ts) {
		t.conflict(PolicyAborts, nil)
		return
	}

	t.latchWrites()
	if ts == clock.Infinity {
		ts = t.rt.time.stamp()
	}
	ts, cause, c := t.confirm(ts)
	if ts == clock.Zero {
		t.unlatchWrites()
		t.conflict(cause, c)
		return
	}
	t.rt.time.seal(ts)
	l.committed = ts
	if len(t.writes.entries) > 0 {
		for i := range t.writes.entries {
			c := t.writes.entries[i].cell
			t.release(c, &l.held.entries[l.held.find(c)].entry)
		}
		t.install(ts, t.rt.time.stamp())
	}
}

// commitLocks takes the write locks that the policy left until now, and
// reports whether the attempt can go on.
func (t *Txn) commitLocks() bool {
	l := &t.locker
	var refused *Cell
	for try := range policies.MaxTries {
		ask := l.policy.CommitLocks(l.attempt, try)
		if ask.Timestamps.Empty() {
			if try == 0 {
				return true
			}
			break
		}
		got, n := l.attempt.Candidates.Intersect(ask.Timestamps), 0
		for ; n < len(t.writes.entries) && !got.Empty(); n++ {
			refused = t.writes.entries[n].cell
			got = t.lockToWrite(refused, got, ask.Wait)
		}
		if t.fate != running {
			return false
		}
		if !got.Empty() {
			l.attempt.Candidates = got
			return true
		}
		for _, w := range t.writes.entries[:n] {
			w.cell.latch(latched)
			if x := w.cell.annex; x != nil {
				x.locks.Unlock(t, locks.Write, intervals.Interval{Hi: clock.Infinity})
			}
			w.cell.unlatch()
		}
	}
	t.conflict(WriteAborts, refused)
	return false
}

// confirm checks, under the latches, that every written cell is still locked
// at pick. A mark may have taken pick away; then it returns the next candidate
// above, or else below. If there is none it returns zero, with the reason.
func (t *Txn) confirm(pick clock.Timestamp) (clock.Timestamp, Counter, *Cell) {
	left := t.locker.attempt.Candidates
	for i := range t.writes.entries {
		c := t.writes.entries[i].cell
		if left = c.unfrozen(left); left.Empty() {
			return clock.Zero, WriteAborts, c
		}
	}
	ts := left.Max()
	if above := left.Clip(pick, clock.Infinity); !above.Empty() {
		ts = above.Min()
	}
	if ts > t.locker.limit && ts > t.rt.time.snapshot()+maxTicks {
		return clock.Zero, PolicyAborts, nil
	}
	for i := range t.writes.entries {
		if c := t.writes.entries[i].cell; c.annex == nil || !c.annex.locks.Holds(t, locks.Write, ts) {
			return clock.Zero, PolicyAborts, c
		}
	}
	return ts, Commits, nil
}

// release is the paper's gc, for one latched cell. It freezes the read locks
// that a commit relies on, or all of them if the policy does not collect, and
// drops the rest.
func (t *Txn) release(c *Cell, h *holding) {
	l := &t.locker
	h.released = true
	if h.upTo != clock.Zero {
		upTo := l.committed
		if !l.collect {
			if upTo = h.upTo; upTo == clock.Infinity {
				upTo = t.rt.time.snapshot()
			}
			t.rt.time.seal(upTo)
		}
		c.freezeReads(h.version, upTo)
	}
	if x := c.annex; x != nil {
		x.locks.Release(t)
		x.disinherit(t)
	}
}

func (t *Txn) endLocking() {
	l := &t.locker
	for i := range l.held.entries {
		if h := &l.held.entries[i]; !h.entry.released {
			h.cell.latch(latched)
			t.release(h.cell, &h.entry)
			h.cell.shrink(&t.spares)
			h.cell.unlatch()
			t.waiter.showProgress(i)
		}
	}
	t.large = t.large || len(l.held.entries) > maxIdleSpares
	l.held.reset()
	l.policy = nil
	t.rt.unregister()
	t.wakeQueue()
}

// latchWrites latches the written cells, and reports whether any may be
// attended. It waits only in address order, so commits cannot deadlock.
func (t *Txn) latchWrites() bool {
	entries, words := t.writes.entries, uint64(0)
	for i := range entries {
		c := entries[i].cell
		w := c.word.Load()
		if w&latched != 0 || !c.word.CompareAndSwap(w, w|latched|writing) {
			t.latchInOrder(i)
			return true
		}
		words |= w
	}
	return words&attended != 0
}

func (t *Txn) latchInOrder(held int) {
	for _, w := range t.writes.entries[:held] {
		w.cell.unlatch()
	}
	t.writes.sort()
	for _, w := range t.writes.entries {
		w.cell.latch(latched | writing)
	}
}

func (t *Txn) unlatchWrites() {
	for _, w := range t.writes.entries {
		w.cell.unlatch()
	}
}

// install gives each written cell a version at ts, and releases its latch.
func (t *Txn) install(ts, arrived clock.Timestamp) {
	t.horizon.current = false
	for _, w := range t.writes.entries {
		c := w.cell
		// Nobody can have a timestamp between two commits with the same stamp.
		if ts != c.ts {
			if ts < c.ts {
				c.insertOld(ts, w.entry.value)
				c.unlatch()
				continue
			}
			t.retire(c, ts)
			c.ts = ts
		}
		if v := w.entry.value; v.ptr == c.ptr.Load() {
			c.bits.Store(v.bits)
		} else {
			c.ptr.Store(v.ptr)
		}
		if c.arrived.Load() != int64(arrived) {
			c.arrived.Store(int64(arrived))
		}
		if word := c.word.Load(); word&attended == 0 {
			c.word.Store(word + edition - latched - writing)
		} else {
			t.noteChange(c)
			c.publish()
		}
	}
	if len(t.waking) > 0 {
		t.wakeSleepers()
	}
	if t.overwrote != nil {
		t.reportWriter()
	}
}

// noteChange tends to the annex of a latched cell that has a new value.
func (t *Txn) noteChange(c *Cell) {
	x := c.annex
	if x == nil {
		return
	}
	if len(x.sleepers) > 0 {
		t.waking = append(t.waking, x.sleepers...)
		clear(x.sleepers)
		x.sleepers = x.sleepers[:0]
	}
	if x.watched {
		x.watched, t.overwrote = false, append(t.overwrote, c)
	}
	c.shrink(&t.spares)
	t.weighSpares()
}
