package txn

// The reuse of Txns. A locked instruction costs as much as a read of a
// variable and its bookkeeping, so a call spends just two on itself: one takes
// a Txn and the other gives it back. The same two pin and unpin a view, end the
// handle's validity, and count the commit.

import (
	"slices"

	"github.com/mvtl/mvtl/internal/engine/purge"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/step"
)

// The parts of a Txn's status. While it is busy, only its user writes it.
const (
	doomed = 1 << iota // the attempt cannot go on
	busy
	pinned = purge.Held

	// Every attempt ends by adding one of these, so no handle is valid twice.
	oneCommit = 1 << 3  // an unnamed commit under the default policy
	oneView   = 1 << 17 // an unnamed view that committed
	oneOther  = 1 << 31 // anything else; a tally has counted it

	nearlyFull = oneView>>1 | oneOther>>1 // a count is about to overflow
)

// A lane holds what one processor uses, so that processors share no lines.
type lane struct {
	resident step.Pointer[Txn]
	_        step.Padding
}

// getTxn returns a busy Txn, with flags set too.
func (rt *Runtime) getTxn(flags uint64) *Txn {
	return step.Inline(func() *Txn {
		lane := step.Proc() & (len(rt.lanes) - 1)
		if t := rt.lanes[lane].resident.Load(); t != nil {
			if s := t.status.Load(); s&busy == 0 {
				if t.status.CompareAndSwap(s, s|busy|flags) {
					return t
				}
			}
		}
		return rt.replaceResident(lane, flags)
	})
}

func (t *Txn) take(flags uint64) bool {
	s := t.status.Load()
	return s&busy == 0 && t.status.CompareAndSwap(s, s|busy|flags)
}

// replaceResident gives a lane another Txn, since the one it has may be in a
// call that sleeps for ever.
func (rt *Runtime) replaceResident(lane int, flags uint64) *Txn {
	t, _ := rt.spareTxns.Get().(*Txn)
	if step.Explored || t == nil || !t.take(flags) {
		t = newTxn(rt)
		t.status.Store(busy | flags)
		rt.mu.Lock()
		rt.txns = append(rt.txns, t)
		rt.mu.Unlock()
	}
	t.lane = lane
	rt.lanes[lane].resident.Store(t)
	return t
}

// putTxn ends the call that t was taken for.
func (rt *Runtime) putTxn(t *Txn) {
	t.clearLogs()
	if t.customised {
		t.endCall()
	}
	was := t.status.Load()
	status, lane, large := was&^(doomed|busy|pinned)+t.ending, t.lane, t.large
	if status&nearlyFull != 0 {
		rt.mu.Lock()
		rt.carry(status)
		t.status.Store(status - status%oneOther + oneOther)
		rt.mu.Unlock()
	} else {
		t.status.Store(status)
	}
	switch {
	case rt.lanes[lane].resident.Load() != t:
		rt.spareTxns.Put(t)
		rt.purger.Call()
	case large:
		rt.purger.Call()
	case was&pinned != 0:
		t.pin.Dropped()
	}
}

// tidyTxns lets go of the idle Txns that no lane holds or that have grown
// large. They stay busy for good, so nobody takes them again.
func (rt *Runtime) tidyTxns() {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	rt.txns = slices.Clone(slices.DeleteFunc(rt.txns, func(t *Txn) bool {
		if !t.take(0) {
			return false
		}
		if lane := &rt.lanes[t.lane]; t.large || lane.resident.Load() != t {
			lane.resident.CompareAndSwap(t, nil)
			rt.carry(t.status.Load())
			return true
		}
		t.status.Store(t.status.Load() &^ busy)
		return false
	}))
}

func statusCounts(status uint64) (commits, views uint64) {
	return status % oneView / oneCommit, status % oneOther / oneView
}

// carry adds the counts of a status to the tallies.
func (rt *Runtime) carry(status uint64) {
	commits, views := statusCounts(status)
	rt.plain.Add(0, stats.Commits, commits)
	rt.viewed.Add(0, stats.Commits, views)
}

// Stats returns the counts of every label that has any.
func (rt *Runtime) Stats() map[stats.Label]stats.Counts {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	uncarried := make(map[*stats.Tally]uint64)
	for _, t := range rt.txns {
		commits, views := statusCounts(t.status.Load())
		uncarried[rt.plain] += commits
		uncarried[rt.viewed] += views
	}
	return rt.ledger.Totals(uncarried)
}
