package tables

import (
	"math"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func TestADuplicateIsNamedAndChangesNothing(t *testing.T) {
	w := newWorld(t)
	first, second := item{ID: 1, Name: "a", Aliases: []int{77}}, item{ID: 2, Name: "b"}
	w.do(w.put(first, second))
	feed := w.subscribe()
	w.do(func(tx stm.Tx) {
		err := w.Put(tx, item{ID: 2, Group: 1, Name: "c", Aliases: []int{5, 77}})
		assert.ErrorIs(t, err, ErrDuplicate)
		assert.EqualError(t, err, "tables: duplicate key: 77 belongs to row 1")
	})
	w.view(func(tx stm.Tx) {
		requireRows(t, []item{first, second}, w.name.Scan(tx, Span[string]{}))
		requireRows(t, []item{first, second}, w.group.Find(tx, 0))
		requireRows(t, []item{first}, w.aliases.Scan(tx, Span[int]{}))
	})
	assert.Empty(t, w.poll(feed))
}

func TestMisuseIsNamed(t *testing.T) {
	w := newWorld(t)
	row := item{Tags: []int{1}}
	w.do(w.put(row))
	assert.PanicsWithValue(t, "tables: New with a nil key function", func() { New[int, item](nil) })
	assert.PanicsWithValue(t, "tables: an index with a nil key function", func() { NewIndex[int](w.Table, nil) })
	assert.PanicsWithValue(t, "tables: an index must be declared before the first Put on its table", func() { NewMultiIndex(w.Table, tags) })
	assert.PanicsWithValue(t, "tables: Table was not made by New", func() { NewMultiIndex[int, int](nil, tags) })
	assert.PanicsWithValue(t, "tables: Table was not made by New", func() {
		w.do(func(tx stm.Tx) { _ = new(Table[int, item]).Put(tx, row) })
	})
	row.Tags[0] = 2
	assert.PanicsWithValue(t, "tables: row 0 was not stored with the index key 2: "+
		"it has been changed in place, or a key function depends on more than the row", func() { w.do(w.delete(0)) })
}

func TestFloatKeysAreOrderedAsByCompare(t *testing.T) {
	type reading struct{ at, value float64 }
	nan := math.NaN()
	table := New(func(r reading) float64 { return r.at })
	byValue := NewIndex(table, func(r reading) float64 { return r.value })
	newWorld(t).do(func(tx stm.Tx) {
		feed := table.Subscribe(tx)
		for _, r := range []reading{{1, nan}, {nan, 2}, {nan, nan}, {0, 3}, {math.Copysign(0, -1), 4}} {
			require.NoError(t, table.Put(tx, r))
		}
		assert.Equal(t, []float64{0, 1}, keysOf(table.All(tx))[1:])
		assert.Len(t, keysOf(byValue.Find(tx, nan)), 2)
		assert.Len(t, keysOf(byValue.Scan(tx, Span[float64]{})), 3)
		assert.True(t, table.Delete(tx, nan))
		changes := feed.Next(tx)
		require.Len(t, changes, 3)
		assert.True(t, changes[0].Deleted && math.IsNaN(changes[0].Row.value))
	})
}

func TestALoopCanStopEarly(t *testing.T) {
	w := newWorld(t)
	w.fill(400, 100)
	w.view(func(tx stm.Tx) {
		for _, s := range []scanner[int]{w.Table, w.group} {
			for id := range s.Backward(tx, From(0)) {
				assert.Equal(t, 798, id)
				break
			}
		}
	})
}

// Deleting the first rows merges their leaf with the next, where the scan may be.
func TestAScanLeavesALeafThatIsMergedAway(t *testing.T) {
	for at := 8; at < 30; at += 2 {
		w := newWorld(t)
		w.fill(30, 1)
		w.do(func(tx stm.Tx) {
			for id := range w.All(tx) {
				require.NotEqual(t, at+2, id)
				if id == at {
					for _, gone := range []int{0, 2, 4, 6, at + 2} {
						w.delete(gone)(tx)
					}
				}
			}
		})
	}
}

func TestNextWaitsForAChangeOrClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t)
		w.do(w.put(plain(1, 0)))
		feed, batches := w.subscribe(), make(chan []Change[int, item], 2)
		go func() {
			for range 2 {
				var changes []Change[int, item]
				w.do(func(tx stm.Tx) { changes = feed.Next(tx) })
				batches <- changes
			}
		}()
		synctest.Wait()
		assert.Empty(t, batches)
		w.do(w.delete(1))
		assert.Equal(t, []Change[int, item]{{1, plain(1, 0), true}}, <-batches)
		synctest.Wait()
		assert.Empty(t, batches)
		w.do(feed.Close)
		assert.Nil(t, <-batches)
		w.do(feed.Close)
	})
}

func TestAFeedWhoseSubscriptionIsUndoneIsClosed(t *testing.T) {
	w := newWorld(t)
	w.do(func(tx stm.Tx) {
		var feed *Feed[int, item]
		undone(tx, func(tx stm.Tx) { feed = w.Subscribe(tx) })
		w.put(plain(1, 0))(tx)
		assert.Nil(t, feed.Next(tx))
		assert.Nil(t, w.journal.Get(tx))
	})
}

// A block may recover from the panic and commit, as one that skips bad rows does.
func TestAKeyFunctionThatPanicsChangesNothing(t *testing.T) {
	w, broken := newWorld(t), false
	NewIndex(w.Table, func(item) int {
		if broken {
			panic(errUndo)
		}
		return 0
	})
	w.do(w.put(plain(1, 0)))
	feed := w.subscribe()
	broken = true
	for _, write := range []func(stm.Tx){w.put(plain(2, 0)), w.put(plain(1, 5)), w.delete(1)} {
		w.do(func(tx stm.Tx) { assert.PanicsWithValue(t, errUndo, func() { write(tx) }) })
		w.view(func(tx stm.Tx) {
			requireRows(t, []item{plain(1, 0)}, w.All(tx))
			requireRows(t, []item{plain(1, 0)}, w.group.Find(tx, 0))
			assert.Equal(t, 1, w.Len(tx))
		})
	}
	assert.Empty(t, w.poll(feed))
}
