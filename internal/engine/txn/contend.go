package txn

// What a call does about others that it keeps meeting. Before a rerun that is to
// lock the future, it claims: it locks all that its attempts have used, so that
// the rerun waits for nobody and loses nothing. The rerun of a policy that locks
// less only takes its turn behind others that lost on the same variable.

import (
	"runtime/trace"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/engine/wait"
)

// contend prepares for the rerun of an attempt that conflicted.
func (t *Txn) contend() {
	c, paced := t.culprit, t.pace()
	if c == nil || t.last == locking && !t.locker.endless {
		if t.release(clock.Zero); c == nil || t.streak > 4 {
			t.backOff()
		}
		if c != nil && !paced && (t.streak > 1 || c.HasLine()) {
			t.takeTurn(c)
		}
		return
	}
	lined := !t.claimed && t.writes.find(c) >= 0 && c.HasLine()
	if !lined && !paced && !t.claimed && t.last != locking && isOptimistic(t.policy(), t.streak, t.size) {
		t.backOff()
		return
	}
	if t.last == locking && t.cause != stats.DeadlockAborts {
		t.backOff() // locks are no cure for whatever it was
	}
	t.wantWrites()
	for _, r := range t.reads {
		t.want(r.cell, false)
	}
	if !lined {
		c = nil
	}
	t.claim(c)
}

// enlist makes the call one that others may wait for. It must be waiting for nobody.
func (t *Txn) enlist() {
	if t.ticket == 0 {
		if t.opened == 0 {
			_, t.fix = t.rt.home.Time.Fix()
		}
		t.ticket = t.fix.Floor
	}
	t.holder.Age.Ticket, t.holder.Age.Work = t.ticket, t.size
	t.holding, t.customised = true, true
}

// release drops all that the call holds, and wakes those who wait for it.
func (t *Txn) release(freeze clock.Timestamp) {
	if t.turnAt != nil {
		t.holder.EndTurn(t.turnAt)
	}
	if t.claimed {
		claimants.Add(-1)
	}
	t.holder.Release(freeze)
	t.holding, t.claimed, t.turnAt = false, false, nil
}

func (t *Txn) want(c *variable.Cell, write bool) {
	if i := t.wants.find(c); i < 0 {
		t.wants.add(c, write)
	} else if write {
		t.wants.entries[i].entry = true
	}
}

func (t *Txn) wantWrites() {
	for _, w := range t.writes.entries {
		t.want(w.cell, true)
	}
}

// claim locks the future of every wanted cell, beginning with first unless that
// is nil, and reports false if the context ends. At first it waits holding
// nothing, so it passes no delay on. That alone could starve it, so it then keeps
// what it has for a while, each time for longer. Losing a deadlock costs it only
// its locks.
func (t *Txn) claim(first *variable.Cell) bool {
	t.large = t.large || len(t.wants.entries) > largeLog
	for patience := time.Duration(0); t.fate != cancelled; patience = min(max(2*patience, time.Millisecond), time.Hour) {
		if first = t.claimAll(first, patience); first == nil {
			return true
		}
		t.release(clock.Zero)
	}
	return false
}

// claimAll returns the cell that it could not get, if any.
func (t *Txn) claimAll(first *variable.Cell, patience time.Duration) *variable.Cell {
	if !t.claimed {
		t.enlist()
		t.claimed = true
		claimants.Add(1)
	}
	if first != nil {
		w := t.wants.entries[t.wants.find(first)]
		if w.entry && !t.holder.Age.Critical {
			t.takeTurn(first)
		}
		if t.fate == cancelled || !t.claimOne(w, t.rt.home.Time.Stamp(), true, 0) {
			return first
		}
	}
	from := t.rt.home.Time.Stamp()
	for _, w := range t.wants.entries {
		if !t.claimOne(w, from, patience > 0, patience) {
			return w.cell
		}
	}
	return nil
}

func (t *Txn) claimOne(w logged[bool], from clock.Timestamp, willing bool, patience time.Duration) bool {
	if !w.entry {
		from = clock.Zero
	}
	for !t.holder.Claim(w.cell, from, willing) {
		if !willing || t.await(w.cell, patience) != wait.Led || t.fate == cancelled {
			return false
		}
	}
	return true
}

// await waits behind the holder's leader, for at most limit unless that is zero.
// If the context ends, it dooms the attempt.
func (t *Txn) await(c *variable.Cell, limit time.Duration) wait.Outcome {
	t.report(stats.Waits, c)
	if trace.IsEnabled() {
		defer t.traceRegion("stm.wait").End()
	}
	h, nested := &t.holder, false
	if !h.Spin(h.Leader()) {
		if nested = t.isNested(); !nested {
			t.crowded = true
			h.ShowEffort(-1)
			h.Park(t.ctx, limit)
			h.ShowEffort(h.Held())
		}
	}
	outcome := t.rt.home.Waits.Resume(&h.Party)
	if nested {
		h.Withdraw() // the block may recover, and make another request
		panic(misuseNestedWait)
	}
	if t.contextErr() != nil {
		t.fate = cancelled
	}
	return outcome
}
