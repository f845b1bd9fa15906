package theorems

import (
	"fmt"
	"maps"

	"github.com/mvtl/mvtl/internal/check/schedule"
)

// twoPhase is a model of strict two-phase locking, with one value and one
// shared-exclusive lock for each key. It has no timestamps.
//
// Which of several waiters gets a lock is not fixed, so the model judges a trace
// instead of making one. A request may wait for a conflicting lock, or, if it
// holds none on that key, behind a conflicting request of an older transaction.
// A transaction may abort only as the youngest in a cycle of such waits.
type twoPhase struct {
	values map[string]int
	txns   map[string]*twoPhaseTxn // that have not ended
	begun  int
}

type twoPhaseTxn struct {
	age     int             // lower is older
	shared  map[string]bool // every key that it has locked
	writes  map[string]int  // those that it has locked exclusively
	request *schedule.Step  // the read or write that it waits to make
}

// checkTwoPhase returns an error unless two-phase locking could have made trace.
func checkTwoPhase(trace schedule.Trace) error {
	m := &twoPhase{values: map[string]int{}, txns: map[string]*twoPhaseTxn{}}
	for i, turn := range trace {
		if err := m.turn(turn); err != nil {
			return fmt.Errorf("turn %d, %v: %w", i+1, turn.Step, err)
		}
	}
	return nil
}

func (m *twoPhase) turn(turn schedule.Turn) error {
	answers := turn.Resumed
	if turn.Op == schedule.Read || turn.Op == schedule.Write {
		m.txns[turn.Txn].request, answers = &turn.Step, turn.Events()
	} else if want := m.beginOrEnd(turn.Step); turn.Result.Kind != want {
		return fmt.Errorf("got %v, want %v", turn.Result, want)
	}

	// The victims are all judged first: their locks are what the others get.
	var victims []string
	for _, e := range answers {
		if e.Result.Kind == schedule.Aborted {
			if t := m.txns[e.Txn]; !m.reaches(t, t, t.age, map[*twoPhaseTxn]bool{}) {
				return fmt.Errorf("%s aborts, but is not the youngest in a cycle", e.Txn)
			}
			victims = append(victims, e.Txn)
		}
	}
	for _, name := range victims {
		delete(m.txns, name)
	}
	for _, e := range answers {
		if e.Result.Kind != schedule.Aborted && e.Result.Kind != schedule.Blocked {
			if err := m.grant(e); err != nil {
				return err
			}
		}
	}
	for name, t := range m.txns {
		if !m.canGoOn(t, map[*twoPhaseTxn]bool{}) {
			return fmt.Errorf("%s waits, but for nobody who is running", name)
		}
	}
	return nil
}

func (m *twoPhase) beginOrEnd(s schedule.Step) schedule.Kind {
	if s.Op == schedule.Begin {
		m.begun++
		m.txns[s.Txn] = &twoPhaseTxn{age: m.begun, shared: map[string]bool{}, writes: map[string]int{}}
		return schedule.OK
	}
	defer delete(m.txns, s.Txn)
	switch s.Op {
	case schedule.Commit:
		maps.Copy(m.values, m.txns[s.Txn].writes)
		return schedule.Committed
	case schedule.Fail:
		return schedule.Failed
	default:
		return schedule.Canceled
	}
}

func (m *twoPhase) grant(e schedule.Event) error {
	t := m.txns[e.Txn]
	for name, u := range m.txns {
		if u.holdsAgainst(t) {
			return fmt.Errorf("%v goes through the lock of %s", e.Step, name)
		}
	}
	t.request, t.shared[e.Key] = nil, true
	if e.Op == schedule.Write {
		t.writes[e.Key] = e.Value
		return nil
	}
	want, own := t.writes[e.Key]
	if !own {
		want = m.values[e.Key]
	}
	if e.Result.Value != want {
		return fmt.Errorf("%v gets %v, want %d", e.Step, e.Result, want)
	}
	return nil
}

// holdsAgainst reports whether u has a lock that conflicts with t's request.
func (u *twoPhaseTxn) holdsAgainst(t *twoPhaseTxn) bool {
	_, exclusive := u.writes[t.request.Key]
	return u != t && (exclusive || u.shared[t.request.Key] && t.request.Op == schedule.Write)
}

// delays reports whether t may be waiting for u.
func (u *twoPhaseTxn) delays(t *twoPhaseTxn) bool {
	if t.request == nil {
		return false
	}
	queuedAhead := u.request != nil && u.age < t.age && u.request.Key == t.request.Key &&
		(u.request.Op == schedule.Write || t.request.Op == schedule.Write)
	return u.holdsAgainst(t) || queuedAhead && !t.shared[t.request.Key]
}

// reaches reports whether from waits for to, through none younger than maxAge.
func (m *twoPhase) reaches(from, to *twoPhaseTxn, maxAge int, seen map[*twoPhaseTxn]bool) bool {
	seen[from] = true
	for _, u := range m.txns {
		if u.age <= maxAge && u.delays(from) && (u == to || !seen[u] && m.reaches(u, to, maxAge, seen)) {
			return true
		}
	}
	return false
}

// canGoOn reports whether t is running, or waits in the end for one that is.
func (m *twoPhase) canGoOn(t *twoPhaseTxn, seen map[*twoPhaseTxn]bool) bool {
	seen[t] = true
	for _, u := range m.txns {
		if !seen[u] && u.delays(t) && m.canGoOn(u, seen) {
			return true
		}
	}
	return t.request == nil
}
