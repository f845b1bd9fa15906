package tables

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// conflict commits the blocks in middle between the end of outer's block and its
// commit, and reports whether any block ran twice.
func (w world) conflict(outer func(stm.Tx), middle ...func(stm.Tx)) bool {
	runs := 0
	w.do(func(tx stm.Tx) {
		outer(tx)
		if runs++; runs == 1 {
			aside(func() {
				for _, block := range middle {
					w.do(func(tx stm.Tx) { runs++; block(tx) })
				}
			})
		}
	})
	return runs > 1+len(middle)
}

func TestReplacingDifferentRowsNeverConflicts(t *testing.T) {
	w := newWorld(t)
	w.fill(200, 200)
	w.subscribe()
	var others []func(stm.Tx)
	for i := 2; i < 200; i++ {
		others = append(others, w.put(plain(2*i, 0)))
	}
	for range 2 * laneCount { // these leave their lanes leased
		require.Error(t, w.Atomically(func(tx stm.Tx) error { others[0](tx); return errUndo }))
	}
	for range 20 * laneCount {
		w.conflict(others[0], others[1])
	}
	for range 5 {
		assert.False(t, w.conflict(w.put(plain(0, 0), plain(2, 0)), others...))
	}
	assert.True(t, w.conflict(w.put(plain(4, 0)), others...))
}

func TestWritersUnderOneIndexKeySeldomConflict(t *testing.T) {
	const rows, pairs = 5000, 400
	w, rng := newWorld(t), rand.New(rand.NewPCG(5, 6))
	w.fill(rows, rows)
	w.subscribe()
	order, conflicts := rng.Perm(rows), 0
	for i := range pairs {
		a, b := 2*order[2*i]+1, 2*order[2*i+1]+1
		for _, blocks := range [][2]func(stm.Tx){{w.put(plain(a, 0)), w.put(plain(b, 0))}, {w.delete(a), w.delete(b)}} {
			if w.conflict(blocks[0], blocks[1]) {
				conflicts++
			}
		}
	}
	assert.Less(t, conflicts, 2*pairs*3/100)
}

func TestReadingAFeedAbortsNoWriter(t *testing.T) {
	w := newWorld(t)
	w.fill(10, 1)
	feed := w.subscribe()
	for range 3 * slack {
		w.do(w.put(plain(2, 1)))
		require.False(t, w.conflict(w.put(plain(0, 0)), func(tx stm.Tx) { feed.Next(tx) }))
	}
}

// If the reader locked the journal, the writer in its block would hang.
func TestASlowReaderOfAFeedHoldsUpNoWriter(t *testing.T) {
	w := newWorld(t)
	feed := w.subscribe()
	w.do(w.put(plain(0, 0)))
	for range 10 {
		w.do(func(tx stm.Tx) {
			feed.Next(tx)
			aside(func() { w.do(w.put(plain(0, 0))) })
		})
	}
}

// woken reports whether the change wakes someone who waits on the query.
func (w world) woken(query, change func(stm.Tx)) bool {
	ctx, cancel := context.WithCancel(w.t.Context())
	defer cancel()
	changed, err := w.Watch(ctx, infallible(query))
	require.NoError(w.t, err)
	w.do(change)
	select {
	case <-changed:
		return true
	default:
		return false
	}
}

func TestQueriesAreWokenByTheirResultsAndSeldomByOthers(t *testing.T) {
	const rows, others = 2000, 300
	w, rng := newWorld(t), rand.New(rand.NewPCG(7, 8))
	w.fill(rows, 10)
	row := plain(101, 5) // among the keys 100 to 118 of its group
	row.Tags = []int{7}
	changed := row
	changed.Value++
	for name, query := range map[string]func(stm.Tx){
		"Get":         func(tx stm.Tx) { w.Get(tx, row.ID) },
		"Range":       func(tx stm.Tx) { keysOf(w.Range(tx, 101, 110)) },
		"Backward":    func(tx stm.Tx) { keysOf(w.Backward(tx, Between(90, 102))) },
		"Find":        func(tx stm.Tx) { keysOf(w.group.Find(tx, 5)) },
		"Find, empty": func(tx stm.Tx) { keysOf(w.tags.Find(tx, 7)) },
		"First":       func(tx stm.Tx) { w.name.First(tx, row.Name) },
		"index Range": func(tx stm.Tx) { keysOf(w.group.Range(tx, 4, 6)) },
	} {
		for i, change := range []func(stm.Tx){w.put(row), w.put(changed), w.delete(row.ID)} {
			assert.True(t, w.woken(query, change), "%s, change %d", name, i)
		}
		needless := 0
		for range others / 3 {
			i := 60 + rng.IntN(rows-60)
			for _, change := range []func(stm.Tx){w.put(plain(2*i+1, i/10)), w.put(plain(2*i, i/10)), w.delete(2*i + 1)} {
				if w.woken(query, change) {
					needless++
				}
			}
		}
		assert.Less(t, needless, others*3/100, name)
	}
}

func TestOneInsertRerunsFewOfACrowd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const crowd = 2000
		w := newWorld(t)
		var runs atomic.Int64
		var wg sync.WaitGroup
		for id := range crowd {
			wg.Go(func() {
				w.view(func(tx stm.Tx) {
					runs.Add(1)
					_, ok := w.Get(tx, id)
					if id%2 == 0 {
						ok = keysOf(w.group.Find(tx, id)) != nil
					}
					tx.Check(ok)
				})
			})
		}
		synctest.Wait()
		runs.Store(0)
		w.do(w.put(plain(0, 0)))
		synctest.Wait()
		assert.Less(t, runs.Load(), int64(20))
		for id := range crowd {
			w.do(w.put(plain(id, id)))
		}
		wg.Wait()
	})
}

func TestACrowdOfWritersLosesNothing(t *testing.T) {
	const crowd = 1000
	w := newWorld(t)
	feed := w.subscribe()
	var wg sync.WaitGroup
	var refused atomic.Int64
	for id := range crowd {
		wg.Go(func() {
			row := plain(id, 0)
			row.Aliases = []int{id / 2}
			err := w.Atomically(func(tx stm.Tx) error {
				defer runtime.Gosched()
				return w.Put(tx, row)
			})
			if err != nil && assert.ErrorIs(t, err, ErrDuplicate) {
				refused.Add(1)
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, crowd/2, refused.Load())
	assert.Len(t, w.poll(feed), crowd/2)
	w.view(func(tx stm.Tx) { assert.Len(t, keysOf(w.group.Find(tx, 0)), crowd/2) })
}
