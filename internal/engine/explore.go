//go:build explore

package engine

// What package explore needs to repeat a run exactly, and to inspect its end.

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/mvtl/mvtl/internal/step"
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
		rt.ledger.enrol(t)
		rt.lanes[i].resident.Store(t)
	}
	rt.pins.nextTidy.Store(math.MaxInt64) // only sweeps tidy, since the real time would not repeat
	awake = roster[*Runtime]{}
	everywhere.lockers = step.Uint64{}
}

// Bloat makes every Txn seem too large to keep, so that a sweep dismisses it.
func (rt *Runtime) Bloat() {
	for _, t := range rt.ledger.txns {
		t.large = true
	}
}

// Wear fills the counts of every Txn, so that its next commit carries them.
func (rt *Runtime) Wear() {
	const brim = (oneView>>1 - oneCommit) + (oneOther>>1 - oneView)
	for _, t := range rt.ledger.txns {
		t.status.Store(t.status.Load() | brim)
	}
}

// FillBoard adds so many idle pins that a reading of the board serves several commits.
func (rt *Runtime) FillBoard() {
	for range 17 {
		newTxn(rt).boardPin()
	}
}

// Leftovers returns an error if anything is held in a runtime where no call is
// running, or in its cells. It sweeps, after which no old version may remain.
func (rt *Runtime) Leftovers(cells []*Cell) error {
	if rt.pastIsOpen() {
		return errors.New("an attempt is still registered")
	}
	if everywhere.lockers.Load() != 0 {
		return errors.New("an attempt is still counted among the lockers")
	}
	if rt.pins.inUse() {
		return errors.New("a pin is still in use")
	}
	for _, t := range rt.ledger.txns {
		if t.status.Load()&(doomed|busy|pinned) != 0 {
			return errors.New("a transaction was not given back")
		}
		if t.waiter.behind != nil || len(t.waiter.queue) > 0 || t.waiter.wounded {
			return errors.New("a transaction is still in the wait-for graph")
		}
	}
	for i := range rt.lanes {
		if t := rt.lanes[i].resident.Load(); t != nil && !slices.Contains(rt.ledger.txns, t) {
			return errors.New("a lane holds a transaction that was dismissed")
		}
	}
	if rt.Sweep() {
		return errors.New("a sweep left work for another")
	}
	for i, c := range cells {
		if what := c.leftover(); what != "" {
			return fmt.Errorf("variable %d still has %s", i, what)
		}
	}
	return nil
}

func (c *Cell) leftover() string {
	switch x := c.annex; {
	case c.word.Load()&(latched|writing) != 0:
		return "its latch held"
	case c.word.Load()&attended != 0:
		return "its attended bit"
	case x == nil:
		return ""
	case x.locks.Len() > 0:
		return "a lock"
	case x.heir.txn != nil:
		return "an heir"
	case len(x.sleepers) > 0:
		return "a sleeper"
	case len(x.old) > 0:
		return "an old version"
	default:
		return ""
	}
}
