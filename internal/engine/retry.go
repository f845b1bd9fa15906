package engine

import "slices"

// A sleeper is a transaction in Retry, as each cell that it read lists it.
type sleeper struct {
	parker *parker
	turn   uint64
}

// Retry ends the attempt, to be rerun once something it read has changed.
func (h Handle) Retry() {
	h.Check()
	t := h.txn
	if t.alternatives == 0 && len(t.reads) == 0 && t.ctx == nil {
		panic(misuseRetryForever)
	}
	t.fate = retrying
	t.throw()
}

// awaitChange sleeps until a cell that the last attempt read has a newer
// version. It checks each cell and joins its sleepers under one latch, so a
// commit either came before the check or finds the sleeper.
func (t *Txn) awaitChange() {
	if t.rt.pastIsOpen() && t.insideLockingBlock() {
		panic(misuseNestedWait)
	}
	me := sleeper{&t.parker, t.parker.arm()}
	joined := 0
	for joined < len(t.reads) && t.join(t.reads[joined], me) {
		joined++
	}
	if joined == len(t.reads) {
		t.park("stm.retry")
	}
	for _, r := range t.reads[:joined] {
		// A commit that changed the cell took all its sleepers.
		if r.cell.state()&^writing == r.edition {
			t.leave(r.cell, me)
		}
	}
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
