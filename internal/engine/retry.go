package engine

import (
	"runtime/trace"
	"slices"
)

// A sleeper is a transaction in Retry, as each cell that it read lists it.
type sleeper struct {
	parker *parker
	turn   uint64
}

// Verdict returns what the block must panic with unless ok, so as to be rerun
// once something it read has changed. If ok, it returns nil unless the attempt
// cannot go on. Leaving the panic to a caller that is inlined into the block
// spares the runtime two frames, each of which it would unwind twice.
func (h Handle) Verdict(ok bool) any {
	t := h.txn
	switch {
	case t == nil || t.status.Load() != h.status:
		return h.refusal()
	case ok:
		return nil
	case t.alternatives == 0 && len(t.reads) == 0 && t.ctx == nil:
		return misuseRetryForever
	}
	t.fate = retrying
	t.status.Store(h.status | doomed)
	return signal{}
}

// awaitChange sleeps until a cell that the last attempt read has a newer
// version. It checks each cell and joins its sleepers under one latch, so a
// commit either came before the check or finds the sleeper.
func (t *Txn) awaitChange() {
	if everywhere.lockers.Load() != 0 && t.insideLockingBlock() {
		panic(misuseNestedWait)
	}
	me := sleeper{&t.parker, t.parker.arm()}
	joined := 0
	for joined < len(t.reads) && t.join(t.reads[joined], me) {
		joined++
	}
	if joined == len(t.reads) {
		if trace.IsEnabled() {
			defer t.traceRegion("stm.retry").End()
		}
		t.park()
	}
	for _, r := range t.reads[:joined] {
		// A commit that changed the cell took all its sleepers.
		if r.cell.state()&^writing == r.edition {
			t.leave(r.cell, me)
		}
	}
	t.weighSpares()
}

// join makes s a sleeper of the cell that r read, unless that has changed.
func (t *Txn) join(r read, s sleeper) bool {
	c := r.cell
	c.latch(latched)
	defer c.unlatch()
	if c.state() != r.edition {
		return false
	}
	x := c.extend(&t.spares)
	if n := len(x.sleepers); n == 0 || x.sleepers[n-1] != s {
		x.sleepers = append(x.sleepers, s)
	}
	return true
}

func (t *Txn) leave(c *Cell, s sleeper) {
	c.latch(latched)
	defer c.unlatch()
	if x := c.annex; x != nil {
		if i := slices.Index(x.sleepers, s); i >= 0 {
			x.sleepers = slices.Delete(x.sleepers, i, i+1)
		}
		c.shrink(&t.spares)
	}
}

func (t *Txn) wakeSleepers() {
	for _, s := range t.waking {
		s.parker.wake(s.turn)
	}
	clear(t.waking)
	t.waking = t.waking[:0]
}
