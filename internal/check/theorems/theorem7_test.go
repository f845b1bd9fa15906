package theorems

import (
	"math/rand/v2"
	"testing"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/schedule"
)

// Theorem 7: Ghostbuster has no ghost aborts.
//
// An abort needs a reason that outlives it: a transaction that committed or
// failed, and read a written key across the victim's timestamp. The only other
// excuse is a deadlock, which needs another transaction that is waiting.
func TestTheorem7(t *testing.T) {
	for _, f := range floors {
		holds(t, "Ghostbuster, "+f.String(), noGhostAbort("Ghostbuster", false, f))
		// TO does not wait for a running reader, so that is forgiven it here.
		fails(t, "TO, "+f.String(), noGhostAbort("TO", true, f))
	}
}

// A footprint is what a transaction has done so far.
type footprint struct {
	ts     clock.Timestamp
	reads  map[string]clock.Timestamp // of the version that it saw
	writes map[string]bool
	state  schedule.Kind // the result of its last step
}

// readAcross reports whether u read a key that t writes, from before t to after.
func (u *footprint) readAcross(t *footprint) bool {
	for key, version := range u.reads {
		if t.writes[key] && version < t.ts && t.ts < u.ts {
			return true
		}
	}
	return false
}

func (u *footprint) explains(t *footprint, cause schedule.Cause, runningCounts bool) bool {
	switch {
	case u == t:
		return false
	case cause == schedule.ByDeadlock:
		return u.state == schedule.Blocked
	case u.state == schedule.Aborted || u.state == schedule.Canceled:
		return false
	}
	return (runningCounts || u.state == schedule.Committed || u.state == schedule.Failed) && u.readAcross(t)
}

func noGhostAbort(policy string, runningCounts bool, f floor) property {
	return func(rng *rand.Rand) error {
		trace, err := newWorkload(rng, 10, f).under(policy).play(f)
		if err != nil {
			return err
		}
		txns := map[string]*footprint{}
		writtenAt := map[int]clock.Timestamp{} // by value
		for _, turn := range trace {
			if turn.Op == schedule.Begin {
				txns[turn.Txn] = &footprint{ts: turn.At, reads: map[string]clock.Timestamp{}, writes: map[string]bool{}}
			}
			txns[turn.Txn].state = schedule.Blocked // it may have waited within the turn
			for _, e := range turn.Events() {
				if e.Result.Cause == schedule.ByDeadlock && !explained(txns, e, runningCounts) {
					return refuted(trace, "%s %v, but nobody else was waiting", e.Txn, e.Result)
				}
			}
			for _, e := range turn.Events() {
				t := txns[e.Txn]
				t.state = e.Result.Kind
				switch {
				case e.Op == schedule.Write:
					t.writes[e.Key], writtenAt[e.Value] = true, t.ts
				case t.state == schedule.Got && !t.writes[e.Key]:
					t.reads[e.Key] = writtenAt[e.Result.Value]
				}
			}
			for _, e := range turn.Events() {
				if e.Result.Kind == schedule.Aborted && e.Result.Cause != schedule.ByDeadlock && !explained(txns, e, runningCounts) {
					return refuted(trace, "%s has a ghost abort", e.Txn)
				}
			}
		}
		return testedIf(len(having(trace, schedule.Aborted)) > 0)
	}
}

func explained(txns map[string]*footprint, abort schedule.Event, runningCounts bool) bool {
	for _, u := range txns {
		if u.explains(txns[abort.Txn], abort.Result.Cause, runningCounts) {
			return true
		}
	}
	return false
}
