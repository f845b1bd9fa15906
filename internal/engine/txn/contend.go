package txn

// What a call does about others that it keeps meeting. Before a rerun that is to
// lock the future, it claims: it locks all that its attempts have used, so that
// the rerun waits for nobody and loses nothing. The rerun of a policy that locks
// less only takes its turn behind others that lost on the same variable.

import (
	"math/rand/v2"
	"runtime"
	"runtime/trace"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/step"
)

// contend prepares for the rerun of an attempt that conflicted.
func (t *Txn) contend() {
	switch {
	case t.last == locking && !t.locker.endless || t.culprit == nil:
		t.takeTurn()
	case t.claimed || !isOptimistic(t.policy(), t.streak, t.size) || t.last == locking:
		t.wantWrites()
		for _, r := range t.reads {
			t.want(r.cell, false)
		}
		if t.cause != stats.DeadlockAborts && t.last == locking {
			t.backOff() // locks are no cure for whatever it was
		}
		t.claim()
	default:
		t.backOff()
	}
}

// enlist makes the call one that others may wait for. It must be waiting for nobody.
func (t *Txn) enlist() {
	if t.ticket == 0 {
		t.ticket, t.holder.Age.Critical = t.rt.home.Time.Ticket(), false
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

// claim locks the future of every wanted cell, and reports false if the context
// ends first. At first it waits holding nothing, so it passes no delay on. That
// alone could starve it, so it then keeps what it has for a while, each time
// for longer. Losing a deadlock costs it only its locks.
func (t *Txn) claim() bool {
	const firstPatience = time.Millisecond
	t.large = t.large || len(t.wants.entries) > largeLog
	first, patience := -1, time.Duration(0)
	for {
		if !t.claimed {
			t.enlist()
			t.claimed = true
			claimants.Add(1)
		}
		from, stuck := t.rt.home.Time.Stamp(), first
		if first < 0 || t.claimOne(first, from, true, 0) {
			for stuck = 0; stuck < len(t.wants.entries) && t.claimOne(stuck, from, patience > 0, patience); {
				stuck++
			}
		}
		if stuck == len(t.wants.entries) {
			return true
		}
		if t.release(clock.Zero); t.fate == cancelled {
			return false
		}
		first, patience = stuck, min(max(2*patience, firstPatience), time.Hour)
	}
}

func (t *Txn) claimOne(i int, from clock.Timestamp, willing bool, patience time.Duration) bool {
	w := t.wants.entries[i]
	if !w.entry {
		from = clock.Zero
	}
	for !t.holder.Claim(w.cell, from, willing) {
		if !willing || !t.await(w.cell, patience) {
			return false
		}
	}
	return true
}

// takeTurn joins the line at the culprit, and starts one if backing off has failed.
func (t *Txn) takeTurn() {
	if t.holding {
		t.release(clock.Zero)
	}
	if t.culprit == nil || t.streak > 4 {
		t.backOff()
	}
	if c := t.culprit; c != nil {
		t.enlist()
		took, waits := t.holder.TakeTurn(c, t.streak > 1)
		if took {
			t.turnAt = c
		}
		if waits {
			t.await(c, 0)
		}
	}
}

// await waits behind the holder's leader, for at most limit unless that is zero.
// It reports whether the leader was done.
func (t *Txn) await(c *variable.Cell, limit time.Duration) bool {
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
	wounded, early := t.rt.home.Waits.Resume(&h.Party)
	if nested {
		panic(misuseNestedWait)
	}
	if t.contextErr() != nil {
		t.fate = cancelled
	}
	return !wounded && !early && t.fate != cancelled
}

// backOff waits for a random time that grows with the streak of conflicts.
// It spins at first, which leaves a hot cell in the winner's cache for a run of
// commits. Only policies that never escalate get far enough to sleep.
func (t *Txn) backOff() {
	const spinning, yielding, longestDoubling = 4, 8, 14
	switch {
	case step.Explored:
	case t.streak <= spinning:
		limit := 500 << (2 * min(t.streak, 3))
		step.Pause(limit/2 + rand.IntN(limit/2))
	case t.streak <= yielding:
		runtime.Gosched()
	default:
		time.Sleep(rand.N(time.Microsecond << min(t.streak-yielding, longestDoubling)))
	}
}
