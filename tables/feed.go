package tables

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

// A Feed reports the rows of a [Table] that change. Make one with
// [Table.Subscribe], and Close it when done.
//
// A feed that is not being read never holds up a writer or loses a change. It
// keeps no row that has been replaced, and of a deleted key only the last row.
// All the feeds of a table share one record of changes, so a write costs the same
// however many are open, apart from waking those that wait in Next.
type Feed[K cmp.Ordered, R any] struct {
	table  *Table[K, R]
	cursor stm.Var[*cursor] // nil if the feed is closed

	// passed is a cursor that the feed has committed, perhaps not the last. Other
	// feeds look here, since reading the variable would make them conflict.
	passed atomic.Pointer[cursor]
}

// A Change is the state of a row that has been added, replaced or deleted.
type Change[K, R any] struct {
	Key     K
	Row     R // the last value, if Deleted
	Deleted bool
}

// Subscribe returns a Feed of the changes that follow this call. To keep a copy
// of the table, read the rows in the same transaction. If tx does not commit, the
// Feed is closed.
func (t *Table[K, R]) Subscribe(tx stm.Tx) *Feed[K, R] {
	j := t.journal.Get(tx)
	if j == nil {
		j = newJournal[K, R]()
		t.journal.Set(tx, j)
	}
	f, now := &Feed[K, R]{table: t}, j.end(tx)
	f.cursor.Set(tx, &now)
	f.passed.Store(&now)
	j.feeds.Set(tx, append(slices.Clip(j.feeds.Get(tx)), f))
	return f
}

// Next returns the latest state of each row that has changed since the last call,
// in the order of their keys. If there is none, it calls [stm.Tx.Retry]. Applying
// the changes to a copy makes it equal to the table as tx sees it.
//
// A row that was both added and deleted since the last call is reported as
// deleted. Next writes to the Feed, so it cannot be used in a View. If the Feed
// is closed, it returns nil.
func (f *Feed[K, R]) Next(tx stm.Tx) []Change[K, R] {
	from := f.cursor.Get(tx)
	if from == nil {
		return nil
	}
	j := f.table.journal.Get(tx)
	to := j.end(tx)
	f.cursor.Set(tx, &to) // first, so that a View is refused now, and not at the next change
	tx.Check(to != *from)
	notes := j.advance(tx, f, from, &to)

	// A key that is missing was last deleted, so one of its notes has its grave.
	slices.SortFunc(notes, func(a, b note[K, R]) int { return cmp.Compare(a.key, b.key) })
	changes := make([]Change[K, R], 0, len(notes))
	var grave *stm.Var[R]
	for i, n := range notes {
		if grave = cmp.Or(grave, n.grave); i+1 < len(notes) && same(n.key, notes[i+1].key) {
			continue
		}
		row, ok := f.table.Get(tx, n.key)
		if !ok {
			row = grave.Get(tx)
		}
		changes, grave = append(changes, Change[K, R]{n.key, row, !ok}), nil
	}
	return changes
}

// Close ends the Feed, and lets go of the changes that it has not reported. A
// call of Next that is waiting returns nil. Closing it again does nothing.
func (f *Feed[K, R]) Close(tx stm.Tx) {
	from := f.cursor.Get(tx)
	if from == nil {
		return
	}
	f.cursor.Set(tx, nil)
	j := f.table.journal.Get(tx)
	rest := slices.DeleteFunc(slices.Clone(j.feeds.Get(tx)), func(open *Feed[K, R]) bool { return open == f })
	if j.feeds.Set(tx, rest); len(rest) == 0 {
		f.table.journal.Set(tx, nil)
	} else {
		j.advance(tx, f, from, new(j.end(tx)))
	}
}
