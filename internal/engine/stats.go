package engine

import (
	"github.com/puzpuzpuz/xsync/v3"
	"sync/atomic"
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

type ledger struct {
	tallies *xsync.MapOf[Label, *tally]
	lanes   int
}

func (l *ledger) init(lanes int) { *l = ledger{xsync.NewMapOf[Label, *tally](), lanes} }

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

func (t *Txn) count(c Counter) { t.tally.stripes[t.lane].counts[c].Add(1) }

// Stats returns the counts of every label that has any.
func (rt *Runtime) Stats() map[Label]Counts {
	stats := make(map[Label]Counts)
	rt.ledger.tallies.Range(func(label Label, t *tally) bool {
		var sum Counts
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
