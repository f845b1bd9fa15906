// Package stats counts and samples what transactions do. Nothing depends on its
// order with other memory, so it is not made of steps.
package stats

import (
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

// A Label says whose events a Tally counts.
type Label struct{ Policy, Name string }

// Past maxLabels, new names are counted together, so that naming each
// transaction after its request cannot use up the memory.
const maxLabels, otherName = 4096, "(other)"

// A Tally has a stripe of counts for each lane.
type Tally struct {
	Label
	stripes []stripe
}

type stripe struct {
	counts [numCounters]atomic.Uint64
	_      step.Padding
}

// Add counts n events.
func (t *Tally) Add(lane int, c Counter, n uint64) { t.stripes[lane].counts[c].Add(n) }

// A Ledger holds a Tally for each Label.
type Ledger struct {
	tallies *xsync.MapOf[Label, *Tally]
	lanes   int
}

// NewLedger returns an empty Ledger.
func NewLedger(lanes int) Ledger { return Ledger{xsync.NewMapOf[Label, *Tally](), lanes} }

// Tally returns the one for label.
func (l Ledger) Tally(label Label) *Tally {
	if found, ok := l.tallies.Load(label); ok {
		return found
	}
	if label.Name != "" && l.tallies.Size() >= maxLabels {
		label.Name = otherName
	}
	made, _ := l.tallies.LoadOrCompute(label, func() *Tally { return &Tally{label, make([]stripe, l.lanes)} })
	return made
}

// Totals returns the counts of every label that has any, with more commits added.
func (l Ledger) Totals(commits map[*Tally]uint64) map[Label]Counts {
	totals := make(map[Label]Counts)
	l.tallies.Range(func(label Label, t *Tally) bool {
		sum := Counts{Commits: commits[t]}
		for i := range t.stripes {
			for c := range sum {
				sum[c] += t.stripes[i].counts[c].Load()
			}
		}
		if sum != (Counts{}) {
			totals[label] = sum
		}
		return true
	})
	return totals
}
