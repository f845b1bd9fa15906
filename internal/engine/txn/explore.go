//go:build explore

package txn

// What package explore needs to repeat a run exactly, and to inspect its end.

import (
	"errors"
	"math/bits"
	"slices"

	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
)

// Isolate makes the steps of a new runtime depend neither on the number of
// processors nor on earlier runtimes, which must not be used again. Each of up
// to four lanes gets a Txn, so that few runs go to the pool for one: a pool
// that has been used keeps its runtime alive through a collection.
func (rt *Runtime) Isolate(lanes int) {
	rt.lanes = rt.lanes[:1<<bits.Len(uint(lanes-1))]
	for i := range lanes {
		t := newTxn(rt)
		t.lane = i
		rt.txns = append(rt.txns, t)
		rt.lanes[i].resident.Store(t)
	}
	rt.purger.Isolate()
	timeline.Isolate()
	claimants.Store(0)
}

// Bloat makes every Txn seem too large to keep, so that a sweep dismisses it.
func (rt *Runtime) Bloat() {
	for _, t := range rt.txns {
		t.large = true
	}
}

// Wear fills the counts of every Txn, so that its next commit carries them.
func (rt *Runtime) Wear() {
	const brim = (oneView>>1 - oneCommit) + (oneOther>>1 - oneView)
	for _, t := range rt.txns {
		t.status.Store(t.status.Load() | brim)
	}
}

// FillBoard adds so many idle pins that a reading of the board serves several commits.
func (rt *Runtime) FillBoard() {
	for range 17 {
		newTxn(rt).pin.Board()
	}
}

// Credit has every Txn drop anchor in a long attempt, as if its last one had lost.
func (rt *Runtime) Credit() {
	for _, t := range rt.txns {
		t.fast.credit = fullCredit
	}
}

// Pad repeats the last read in the log, if any, until the attempt has many.
func (h Handle) Pad() {
	for t := h.txn; len(t.reads) > 0 && len(t.reads) < manyReads; {
		t.logRead(t.reads[len(t.reads)-1].cell, t.reads[len(t.reads)-1].state)
	}
}

// Traits say which shortcuts an attempt is taking.
type Traits struct{ Anchored, Credited, Marking, Outlined, Alone, Unlogged, Claimed, InTurn, Heir, Lookout bool }

// Traits takes no step.
func (h Handle) Traits() Traits {
	t := h.txn
	return Traits{
		Anchored: t.mode == anchored, Credited: t.fast.credit == fullCredit, Claimed: t.claimed, InTurn: t.turnAt != nil,
		Heir: t.notice.Heir, Lookout: len(t.duties) > 0,
		Marking:  t.mode == optimistic && t.trusted == untrusted,
		Outlined: t.mode == locking && t.locker.outlined != 0,
		Unlogged: t.unlogged != 0 && t.mode != viewing,
		Alone:    t.mode != optimistic && t.trusted != untrusted,
	}
}

// Leftovers returns an error if anything is held in a runtime where no call is
// running, or in its cells. It sweeps, after which no old version may remain.
func (rt *Runtime) Leftovers(cells []*variable.Cell) error {
	switch {
	case rt.home.Time.Openings() != 0 || timeline.OpenAnywhere() != 0 || claimants.Load() != 0:
		return errors.New("an attempt is still counted as open or claiming")
	case rt.purger.Pinned():
		return errors.New("a pin is still in use")
	case slices.ContainsFunc(rt.txns, func(t *Txn) bool { return t.status.Load()&(doomed|busy|pinned) != 0 }):
		return errors.New("a transaction was not given back")
	case slices.ContainsFunc(rt.txns, func(t *Txn) bool { return !rt.home.Waits.Clear(&t.holder.Party) }):
		return errors.New("a transaction is still in the wait-for graph")
	case rt.Sweep():
		return errors.New("a sweep left work for another")
	case slices.ContainsFunc(cells, func(c *variable.Cell) bool { return !c.Idle() }):
		return errors.New("a variable still has a latch, a lock, a waiter or an old version")
	}
	for i := range rt.lanes {
		if t := rt.lanes[i].resident.Load(); t != nil && !slices.Contains(rt.txns, t) {
			return errors.New("a lane holds a transaction that was dismissed")
		}
	}
	return nil
}
