// Package workload defines the transactions that the benchmarks run, apart
// from whatever runs them.
//
// A [Spec] draws transactions as plain data, from one seeded generator per
// goroutine, and hands them to a [Table] in batches. So every table gets the
// same work, runs it in its own concrete code, and pays for one interface call
// per batch. After a run the generators are replayed to check every variable.
//
// A [Scenario] compares mvtl only with itself, so it is written as blocks.
// [Run] measures a [Trial] of either kind.
package workload

import "time"

// Initial is the value that every variable of a new [Table] holds.
const Initial = 1000

// MaxUnsorted is the most keys that a [Txn] lists in any order, or with
// repeats. Longer lists ascend strictly.
const MaxUnsorted = 32

// Kind says what a [Txn] does.
type Kind uint8

// The kinds of transaction.
const (
	// Move reads From and To, calls [Spin] with Work, and moves 1 between them.
	Move Kind = iota
	// MoveUnderTO is Move, under the TO policy where there are policies.
	MoveUnderTO
	// Sum adds up Keys, and is known to be read-only.
	Sum
	// SumAndMove adds up Keys, which include From and To, then moves 1.
	SumAndMove
	// Increment adds 1 to each of Keys.
	Increment
	// Mixed visits Keys in order and calls [Pause] after each. It overwrites
	// with Stamp those that Writes selects, unread, and adds up the others.
	Mixed
)

// Txn is one transaction and, once it has run, its outcome.
type Txn struct {
	Kind     Kind
	From, To int32
	Work     int32
	Writes   uint32 // bit i selects Keys[i]
	Keys     []int32
	Stamp    int64
	Pause    time.Duration

	Aborts int32 // out: attempts that did not commit
	Total  int64 // out: the sum that the committed attempt read
}

// IsWrite reports whether operation i of a [Mixed] transaction writes.
func (t *Txn) IsWrite(i int) bool { return t.Writes>>(i&31)&1 != 0 }

// Table is an array of integer variables under some concurrency control.
type Table interface {
	// Run commits each transaction in turn. It is safe for concurrent use.
	Run(batch []Txn)
	// Values returns every variable. Nothing else may be running.
	Values() []int64
}

// Must panics on an error from a transaction whose block returns none.
func Must(err error) {
	if err != nil {
		panic(err)
	}
}
