package engine

import (
	"slices"
	"sync/atomic"

	"github.com/puzpuzpuz/xsync/v3"

	"github.com/mvtl/mvtl/internal/step"
)

// A Counter is a kind of event that is counted.
type Counter uint8

// The counters. Package stm says what each one means.
const (
	Commits Counter = iota
	Failures
	Retries
	Waits
	Escalations
	ReadAborts
	WriteAborts
	DeadlockAborts
	PolicyAborts
	numCounters
)

// Counts holds a value for each Counter.
type Counts [numCounters]uint64

// A Label says whose events a tally counts.
type Label struct{ Policy, Name string }

const (
	viewLabel = "View" // in place of a policy's name

	// Past maxLabels, new names are counted together, so that naming each
	// transaction after its request cannot use up the memory.
	maxLabels = 4096
	otherName = "(other)"
)

// A tally has a stripe for each lane. Nothing depends on its order with other
// memory, so it is not made of steps.
type tally struct {
	label   Label
	stripes []stripe
}

type stripe struct {
	counts [numCounters]atomic.Uint64
	_      padding
}

// A ledger holds the tallies, and the Txns, whose statuses count the commonest
// commits until those are carried over.
type ledger struct {
	tallies       *xsync.MapOf[Label, *tally]
	lanes         int
	plain, viewed *tally // of unnamed calls: under the default policy, and views

	mu   step.Mutex // keeps a count from being seen in a status and a tally at once
	txns []*Txn
}

func (l *ledger) init(lanes int, defaultPolicy string) {
	l.tallies, l.lanes = xsync.NewMapOf[Label, *tally](), lanes
	l.plain, l.viewed = l.tally(Label{Policy: defaultPolicy}), l.tally(Label{Policy: viewLabel})
}

func (l *ledger) tally(label Label) *tally {
	if found, ok := l.tallies.Load(label); ok {
		return found
	}
	if label.Name != "" && l.tallies.Size() >= maxLabels {
		label.Name = otherName
	}
	made, _ := l.tallies.LoadOrCompute(label, func() *tally { return &tally{label, make([]stripe, l.lanes)} })
	return made
}

func (t *Txn) count(c Counter) { t.currentTally().stripes[t.lane].counts[c].Add(1) }

func (t *Txn) currentTally() *tally {
	switch {
	case t.tally != nil:
		return t.tally
	case t.readOnly:
		return t.rt.ledger.viewed
	default:
		return t.rt.ledger.plain
	}
}

// countCommit leaves the counting of a plain commit to the end of the call.
func (t *Txn) countCommit() {
	switch {
	case t.tally != nil || len(t.hooks) > 0:
		t.count(Commits)
	case t.readOnly:
		t.ending = oneView
	default:
		t.ending = oneCommit
	}
}

func statusCounts(status uint64) (commits, views uint64) {
	return status % oneView / oneCommit, status % oneOther / oneView
}

func (l *ledger) enrol(t *Txn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.txns = append(l.txns, t)
}

// carry sets t's status, with its counts moved to the tallies.
func (l *ledger) carry(t *Txn, status uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.absorb(status)
	t.status.Store(status - status%oneOther + oneOther)
}

func (l *ledger) absorb(status uint64) {
	commits, views := statusCounts(status)
	l.plain.stripes[0].counts[Commits].Add(commits)
	l.viewed.stripes[0].counts[Commits].Add(views)
}

// dismiss forgets the Txns for which done reports true, and keeps their counts.
func (l *ledger) dismiss(done func(*Txn) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.txns = slices.Clone(slices.DeleteFunc(l.txns, func(t *Txn) bool {
		if !done(t) {
			return false
		}
		l.absorb(t.status.Load())
		return true
	}))
}

// Stats returns the counts of every label that has any.
func (rt *Runtime) Stats() map[Label]Counts {
	l := &rt.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	uncarried := make(map[*tally]uint64)
	for _, t := range l.txns {
		commits, views := statusCounts(t.status.Load())
		uncarried[l.plain] += commits
		uncarried[l.viewed] += views
	}
	stats := make(map[Label]Counts)
	l.tallies.Range(func(label Label, t *tally) bool {
		sum := Counts{Commits: uncarried[t]}
		for i := range t.stripes {
			for c := range sum {
				sum[c] += t.stripes[i].counts[c].Load()
			}
		}
		if sum != (Counts{}) {
			stats[label] = sum
		}
		return true
	})
	return stats
}
