//go:build explore

package engine

// What package explore needs to repeat a run exactly, and to inspect its end.

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/mvtl/mvtl/internal/step"
)

// Isolate makes the steps of a new runtime depend neither on the number of
// processors nor on earlier runtimes, which must not be used again. Each of up
// to four threads gets a Txn, so that none goes to the pool for one: a pool
// that has been used keeps its runtime alive through a collection.
func (rt *Runtime) Isolate(threads int) {
	rt.lanes = rt.lanes[:1<<bits.Len(uint(threads-1))]
	for i := range threads {
		t := newTxn(rt)
		t.lane = i
		rt.ledger.enrol(t)
		rt.lanes[i].resident.Store(t)
	}
	awake = roster[*Runtime]{}
	everywhere.lockers = step.Uint64{}
}

// Leftovers returns an error if anything is held in a runtime where no call is
// running, or in its cells. It sweeps, after which no old version may remain.
func (rt *Runtime) Leftovers(cells []*Cell) error {
	if rt.pastIsOpen() {
		return errors.New("an attempt is still registered")
	}
	if rt.pins.inUse() {
		return errors.New("a pin is still in use")
	}
	for _, t := range rt.ledger.txns {
		if t.status.Load()&busy != 0 {
			return errors.New("a transaction was not given back")
		}
		if t.waiter.behind != nil || len(t.waiter.queue) > 0 || t.waiter.wounded {
			return errors.New("a transaction is still in the wait-for graph")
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
