package tables

import (
	"cmp"
	"iter"
	"sync/atomic"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// A Table holds rows of type R, each under a primary key of type K. Make one with
// [New]. Keys are in the order of [cmp.Compare].
//
// Get, Put, Delete and the start of a scan take O(log n) time. Each row has its
// own variable, so replacing different rows does not conflict unless their index
// keys change. Adding or removing a key, in the table or an index, conflicts with
// doing so to the dozen or so keys next to it, and with scans that pass there.
type Table[K cmp.Ordered, R any] struct {
	key     func(R) K
	indexes []indexer[K, R]
	written atomic.Bool // once it is set, indexes does not change
	rows    directory[K, *stm.Var[R]]
	journal stm.Var[*journal[K, R]] // nil while no feed is open
	size    collections.Counter
}

// An indexer is an Index, without the type of its keys.
type indexer[K cmp.Ordered, R any] interface {
	// update is reindex for this index and the rest.
	update(tx stm.Tx, c rewrite[K, R], rest []indexer[K, R]) error
}

// reindex brings the indexes up to date with c. Each computes and checks its keys
// before it calls the rest, and writes afterwards. So a duplicate, or a panic in a
// key function, comes before the first write.
func reindex[K cmp.Ordered, R any](tx stm.Tx, c rewrite[K, R], indexes []indexer[K, R]) error {
	if len(indexes) == 0 {
		return nil
	}
	return indexes[0].update(tx, c, indexes[1:])
}

// A rewrite is the adding, replacing or deleting of a row.
type rewrite[K cmp.Ordered, R any] struct {
	key      K
	row      *stm.Var[R]
	from, to optional[R]
}

type optional[R any] struct {
	row R
	ok  bool
}

// New returns an empty Table in which key gives the primary key of a row.
func New[K cmp.Ordered, R any](key func(R) K) *Table[K, R] {
	if key == nil {
		panic("tables: New with a nil key function")
	}
	return &Table[K, R]{key: key}
}

// Get returns the row with the given key, and whether there is one.
func (t *Table[K, R]) Get(tx stm.Tx, key K) (R, bool) {
	t.claim(tx)
	if row, ok := t.rows.get(tx, key); ok {
		return row.Get(tx), true
	}
	return *new(R), false
}

// Put adds row, or replaces the row that has the same primary key. If another row
// has one of its keys in a unique index, Put changes nothing, and returns an
// error that wraps [ErrDuplicate]. It has no other error.
func (t *Table[K, R]) Put(tx stm.Tx, row R) error {
	t.claim(tx)
	if !t.written.Load() {
		t.checkMade()
		t.written.Store(true)
	}
	c := rewrite[K, R]{key: t.key(row), to: optional[R]{row, true}}
	if c.row, c.from.ok = t.rows.get(tx, c.key); c.from.ok {
		c.from.row = c.row.Get(tx)
	} else {
		c.row = new(stm.Var[R])
	}
	if err := reindex(tx, c, t.indexes); err != nil {
		return err
	}
	if !c.from.ok {
		t.rows.add(tx, c.key, c.row)
		t.size.Add(tx, 1)
	}
	c.row.Set(tx, row)
	t.publish(tx, c)
	return nil
}

// Delete removes the row with the given key, and reports whether there was one.
func (t *Table[K, R]) Delete(tx stm.Tx, key K) bool {
	t.claim(tx)
	row, ok := t.rows.get(tx, key)
	if ok {
		c := rewrite[K, R]{key: key, row: row, from: optional[R]{row.Get(tx), true}}
		_ = reindex(tx, c, t.indexes) // only a key that is gained can be a duplicate
		t.rows.remove(tx, key)
		t.size.Add(tx, -1)
		t.publish(tx, c)
	}
	return ok
}

// publish brings the feeds up to date with c.
func (t *Table[K, R]) publish(tx stm.Tx, c rewrite[K, R]) {
	if j := t.journal.Get(tx); j != nil {
		j.record(tx, c)
	}
}

// Len returns the number of rows, in constant time. It conflicts with adding and
// deleting rows, and not with replacing them.
func (t *Table[K, R]) Len(tx stm.Tx) int {
	t.claim(tx)
	return int(t.size.Get(tx))
}

// All iterates over all primary keys and their rows, in ascending order.
func (t *Table[K, R]) All(tx stm.Tx) iter.Seq2[K, R] { return t.Scan(tx, Span[K]{}) }

// Range iterates over the keys k with low <= k < high, in ascending order.
func (t *Table[K, R]) Range(tx stm.Tx, low, high K) iter.Seq2[K, R] {
	return t.Scan(tx, Between(low, high))
}

// Scan iterates over the keys in span, in ascending order.
func (t *Table[K, R]) Scan(tx stm.Tx, span Span[K]) iter.Seq2[K, R] { return t.scan(tx, span, false) }

// Backward is Scan in descending order.
func (t *Table[K, R]) Backward(tx stm.Tx, span Span[K]) iter.Seq2[K, R] {
	return t.scan(tx, span, true)
}

func (t *Table[K, R]) scan(tx stm.Tx, span Span[K], backward bool) iter.Seq2[K, R] {
	return func(yield func(K, R) bool) {
		t.claim(tx)
		t.rows.scan(tx, span, backward, func(key K, row *stm.Var[R]) bool { return yield(key, row.Get(tx)) })
	}
}

func (t *Table[K, R]) checkMade() {
	if t == nil || t.key == nil {
		panic("tables: Table was not made by New")
	}
}
