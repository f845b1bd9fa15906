package tables

import (
	"runtime"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

// A census makes rows, and counts those that the collector has not freed.
type census []weak.Pointer[int]

func (c *census) item(id int) item {
	row := plain(id, id%3)
	row.Tags = make([]int, 1, 8) // too large to share an allocation
	*c = append(*c, weak.Make(&row.Tags[0]))
	return row
}

func (c *census) live() (n int) {
	for _, p := range *c {
		if p.Value() != nil {
			n++
		}
	}
	return n
}

// settles checks that measure falls to limit. Old versions are purged in the
// background, so it has to poll. The deadline only ends a test that has failed.
func settles(t *testing.T, limit int, measure func() int) {
	t.Helper()
	assert.EventuallyWithT(t, func(c *assert.CollectT) {
		runtime.GC()
		assert.LessOrEqual(c, measure(), limit)
	}, 20*time.Second, 10*time.Millisecond)
}

// growth returns a measure of how much the heap has grown.
func growth() func() int {
	heap := func() int {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	runtime.GC()
	before := heap()
	return func() int { return heap() - before }
}

func TestFeedsKeepOneRowForAKeyUntilAllHaveReadIt(t *testing.T) {
	const keys = 10
	var rows census
	w := newWorld(t)
	churn := func(after func()) {
		for i := range 30 * keys {
			w.do(w.put(rows.item(i % keys)))
			w.do(w.put(rows.item(i % keys)))
			w.do(w.delete(i % keys))
			after()
		}
	}
	busy, idle := w.subscribe(), w.subscribe()
	for _, release := range []func(){func() { assert.Len(t, w.poll(idle), keys) }, func() { w.do(idle.Close) }} {
		churn(func() { w.poll(busy) })
		settles(t, keys, rows.live)
		assert.Equal(t, keys, rows.live())
		release()
		settles(t, 0, rows.live)
	}
	churn(func() {})
	w.do(busy.Close)
	settles(t, 0, rows.live)
	runtime.KeepAlive([]any{w, busy, idle})
}

func TestAnUnreadFeedDoesNotGrowWithWrites(t *testing.T) {
	const writes = 20_000
	w := newWorld(t)
	w.fill(50, 1)
	feed, grown := w.subscribe(), growth()
	for i := range writes {
		w.do(w.put(plain(i%50*2, i%50)))
	}
	settles(t, 5*writes, grown)
	assert.Len(t, w.poll(feed), 50)
}

func TestMemoryFollowsLiveRowsUnderAnOldSnapshot(t *testing.T) {
	const window, keys, writes = 50, 200, 1500
	w := newWorld(t)
	feed := w.subscribe()
	slide := func(from, to int) {
		for id := from; id < to; id++ {
			w.do(func(tx stm.Tx) {
				w.put(plain(id%keys, id%keys/20))(tx)
				w.Delete(tx, (id-window)%keys)
				if id%10 == 0 {
					feed.Next(tx)
				}
			})
		}
	}
	slide(0, window)
	snapshot := w.NewSnapshot()
	defer snapshot.Close()
	slide(window, 2*keys) // until the variables that last have their old versions
	grown := growth()
	slide(2*keys, 2*keys+writes)
	settles(t, 50*writes, grown)
	assert.NoError(t, snapshot.View(infallible(func(tx stm.Tx) {
		assert.Len(t, keysOf(w.group.Range(tx, 0, keys)), window)
	})))
}
