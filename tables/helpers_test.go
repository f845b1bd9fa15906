package tables

import (
	"errors"
	"flag"
	"iter"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

var seeds = flag.Uint64("seeds", 2, "how many seeds each random test tries")

var errUndo = errors.New("undo")

// An item is the row of most tests.
type item struct {
	ID, Group int
	Name      string
	Tags      []int
	Aliases   []int
	Value     int
}

// A world is a table with an index of each kind, on a Runtime of its own where
// blocks are expected to commit.
type world struct {
	*stm.Runtime
	*Table[int, item]
	group, tags, aliases *Index[int, int, item]
	name                 *Index[string, int, item]
	t                    *testing.T
}

func newWorld(t *testing.T, opts ...stm.RuntimeOption) world {
	table := New(func(r item) int { return r.ID })
	return world{
		Runtime: stm.New(opts...), Table: table, t: t,
		group:   NewIndex(table, func(r item) int { return r.Group }),
		tags:    NewMultiIndex(table, func(r item) []int { return r.Tags }),
		name:    NewUniqueIndex(table, func(r item) string { return r.Name }),
		aliases: NewUniqueMultiIndex(table, func(r item) []int { return r.Aliases }),
	}
}

// plain returns an item whose name is its own.
func plain(id, group int) item { return item{ID: id, Group: group, Name: string(Int(id))} }

func (w world) do(block func(stm.Tx), opts ...stm.Option) {
	assert.NoError(w.t, w.Atomically(infallible(block), opts...))
}

func (w world) view(block func(stm.Tx)) { assert.NoError(w.t, w.View(infallible(block))) }

// put returns a block that puts the rows.
func (w world) put(rows ...item) func(stm.Tx) {
	return func(tx stm.Tx) {
		for _, row := range rows {
			assert.NoError(w.t, w.Put(tx, row))
		}
	}
}

func (w world) delete(id int) func(stm.Tx) {
	return func(tx stm.Tx) { assert.True(w.t, w.Delete(tx, id)) }
}

// fill adds n rows, with the even keys from 0, and in groups of the given size.
func (w world) fill(n, groupSize int) {
	w.do(func(tx stm.Tx) {
		for i := range n {
			w.put(plain(2*i, i/groupSize))(tx)
		}
	})
}

func (w world) subscribe() (f *Feed[int, item]) {
	w.do(func(tx stm.Tx) { f = w.Subscribe(tx) })
	return f
}

// poll is Next without the waiting.
func poll[R any](tx stm.Tx, f *Feed[int, R]) (changes []Change[int, R]) {
	_ = tx.OrElse(infallible(func(tx stm.Tx) { changes = f.Next(tx) }), infallible(func(stm.Tx) {}))
	return changes
}

func (w world) poll(f *Feed[int, item]) (changes []Change[int, item]) {
	w.do(func(tx stm.Tx) { changes = poll(tx, f) })
	return changes
}

func infallible(block func(stm.Tx)) func(stm.Tx) error {
	return func(tx stm.Tx) error {
		block(tx)
		return nil
	}
}

// undone runs block, and takes back its writes.
func undone(tx stm.Tx, block func(stm.Tx)) {
	_ = tx.Try(func(tx stm.Tx) error {
		block(tx)
		return errUndo
	})
}

// aside runs f on another goroutine and waits for it, so that transactions can
// happen in the middle of a block.
func aside(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	<-done
}

func keysOf[K, R any](rows iter.Seq2[K, R]) (keys []K) {
	for key := range rows {
		keys = append(keys, key)
	}
	return keys
}
