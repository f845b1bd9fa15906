package tables

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/mvtl/mvtl/stm"
)

// ErrDuplicate is wrapped in the error of a [Table.Put] that would give two rows
// the same key in a unique index. That error names the key, and the row that has
// it.
var ErrDuplicate = errors.New("tables: duplicate key")

// An Index finds the rows of a [Table] by a key of type I. Its iterators produce
// primary keys and rows, in the order of the index key and then the primary key.
//
// Declare the indexes of a table before its first Put, and before it is shared.
// The functions that make one panic if the table has been written to.
type Index[I, K cmp.Ordered, R any] struct {
	table  *Table[K, R]
	key    func(R) I   // one of these
	keys   func(R) []I // two is set
	unique bool
	groups directory[I, group[K, R]]
}

// A group is the rows that have one index key. There is at least one.
type group[K cmp.Ordered, R any] struct {
	row  *stm.Var[R]           // in a unique index
	rows *tree[K, *stm.Var[R]] // in any other
}

// NewIndex adds an index to t, in which any number of rows can have the same key.
func NewIndex[I, K cmp.Ordered, R any](t *Table[K, R], key func(R) I) *Index[I, K, R] {
	return declare(&Index[I, K, R]{table: t, key: key})
}

// NewUniqueIndex adds an index to t, in which no two rows can have the same key.
func NewUniqueIndex[I, K cmp.Ordered, R any](t *Table[K, R], key func(R) I) *Index[I, K, R] {
	return declare(&Index[I, K, R]{table: t, key: key, unique: true})
}

// NewMultiIndex is [NewIndex] for rows that have any number of keys, in any
// order. A row with none is left out. A key that is repeated counts once. A scan
// produces a row once for each of its keys in the Span.
func NewMultiIndex[I, K cmp.Ordered, R any](t *Table[K, R], keys func(R) []I) *Index[I, K, R] {
	return declare(&Index[I, K, R]{table: t, keys: keys})
}

// NewUniqueMultiIndex is [NewMultiIndex], but no two rows can share a key.
func NewUniqueMultiIndex[I, K cmp.Ordered, R any](t *Table[K, R], keys func(R) []I) *Index[I, K, R] {
	return declare(&Index[I, K, R]{table: t, keys: keys, unique: true})
}

func declare[I, K cmp.Ordered, R any](ix *Index[I, K, R]) *Index[I, K, R] {
	ix.table.checkMade()
	if ix.key == nil && ix.keys == nil {
		panic("tables: an index with a nil key function")
	}
	if ix.table.written.Load() {
		panic("tables: an index must be declared before the first Put on its table")
	}
	ix.table.indexes = append(ix.table.indexes, ix)
	return ix
}

// Find iterates over the rows that have the given key.
func (ix *Index[I, K, R]) Find(tx stm.Tx, key I) iter.Seq2[K, R] { return ix.Scan(tx, Only(key)) }

// First returns the first row that Find would produce, and whether there is one.
func (ix *Index[I, K, R]) First(tx stm.Tx, key I) (first R, ok bool) {
	ix.table.claim(tx)
	g, ok := ix.groups.get(tx, key)
	if g.row != nil {
		return g.row.Get(tx), true
	}
	if ok {
		g.rows.scan(tx, Span[K]{}, false, func(_ K, row *stm.Var[R]) bool {
			first = row.Get(tx)
			return false
		})
	}
	return first, ok
}

// Range iterates over the rows whose index key i has low <= i < high.
func (ix *Index[I, K, R]) Range(tx stm.Tx, low, high I) iter.Seq2[K, R] {
	return ix.Scan(tx, Between(low, high))
}

// Scan iterates over the rows whose index key is in span.
func (ix *Index[I, K, R]) Scan(tx stm.Tx, span Span[I]) iter.Seq2[K, R] {
	return ix.scan(tx, span, false)
}

// Backward is Scan in the opposite order.
func (ix *Index[I, K, R]) Backward(tx stm.Tx, span Span[I]) iter.Seq2[K, R] {
	return ix.scan(tx, span, true)
}

func (ix *Index[I, K, R]) scan(tx stm.Tx, span Span[I], backward bool) iter.Seq2[K, R] {
	return func(yield func(K, R) bool) {
		ix.table.claim(tx)
		ix.groups.scan(tx, span, backward, func(key I, g group[K, R]) bool {
			if ix.unique {
				row := g.row.Get(tx)
				return yield(ix.table.key(row), row)
			}
			return ix.scanGroup(tx, key, g, backward, yield)
		})
	}
}

// scanGroup produces the rows under key. The loop may empty the group and then
// add to the key again, which starts another group.
func (ix *Index[I, K, R]) scanGroup(tx stm.Tx, key I, g group[K, R], backward bool, yield func(K, R) bool) bool {
	var last K
	visit := func(primary K, row *stm.Var[R]) bool {
		last = primary
		return yield(primary, row.Get(tx))
	}
	for rest, more := (Span[K]{}), true; more; rest = rest.beyond(last, backward) {
		if !g.rows.scan(tx, rest, backward, visit) {
			return false
		}
		if more = g.rows.empty(tx); more {
			g, more = ix.groups.get(tx, key)
		}
	}
	return true
}

func (ix *Index[I, K, R]) update(tx stm.Tx, c rewrite[K, R], rest []indexer[K, R]) error {
	var space [2]I
	from, to := ix.keysOf(c.from, space[:0:1]), ix.keysOf(c.to, space[1:1])
	if err := ix.check(tx, from, to); err != nil {
		return err
	}
	if err := reindex(tx, c, rest); err != nil {
		return err
	}
	ix.apply(tx, c, from, to)
	return nil
}

func (ix *Index[I, K, R]) check(tx stm.Tx, from, to []I) (err error) {
	if !ix.unique {
		return nil
	}
	compare(from, to, func(key I, gained bool) {
		if !gained || err != nil {
			return
		}
		if g, taken := ix.groups.get(tx, key); taken {
			err = fmt.Errorf("%w: %v belongs to row %v", ErrDuplicate, key, ix.table.key(g.row.Get(tx)))
		}
	})
	return err
}

func (ix *Index[I, K, R]) apply(tx stm.Tx, c rewrite[K, R], from, to []I) {
	compare(from, to, func(key I, gained bool) {
		if gained {
			ix.add(tx, key, c.key, c.row)
		} else if !ix.remove(tx, key, c.key, c.row) {
			panic(fmt.Sprintf("tables: row %v was not stored with the index key %v: "+
				"it has been changed in place, or a key function depends on more than the row", c.key, key))
		}
	})
}

// compare calls differs for each key that is in only one of two results of keysOf.
func compare[I cmp.Ordered](from, to []I, differs func(key I, gained bool)) {
	for len(from)+len(to) > 0 {
		switch {
		case len(from) > 0 && len(to) > 0 && same(from[0], to[0]):
			from, to = from[1:], to[1:]
		case len(to) == 0 || len(from) > 0 && cmp.Less(from[0], to[0]):
			differs(from[0], false)
			from = from[1:]
		default:
			differs(to[0], true)
			to = to[1:]
		}
	}
}

// keysOf appends the keys of a row to keys, in order and without repeats.
func (ix *Index[I, K, R]) keysOf(r optional[R], keys []I) []I {
	if !r.ok {
		return keys
	}
	if ix.key != nil {
		return append(keys, ix.key(r.row))
	}
	keys = append(keys, ix.keys(r.row)...)
	slices.Sort(keys)
	return slices.CompactFunc(keys, same)
}

func (ix *Index[I, K, R]) add(tx stm.Tx, key I, primary K, row *stm.Var[R]) {
	if ix.unique {
		ix.groups.add(tx, key, group[K, R]{row: row})
		return
	}
	g, ok := ix.groups.get(tx, key)
	if !ok {
		g.rows = new(tree[K, *stm.Var[R]])
		ix.groups.add(tx, key, g)
	}
	g.rows.add(tx, primary, row)
}

// remove takes a row from under key, and reports whether it was there.
func (ix *Index[I, K, R]) remove(tx stm.Tx, key I, primary K, row *stm.Var[R]) bool {
	g, _ := ix.groups.get(tx, key)
	if g.row != row && (g.rows == nil || !g.rows.remove(tx, primary)) {
		return false
	}
	if ix.unique || g.rows.empty(tx) {
		ix.groups.remove(tx, key)
	}
	return true
}
