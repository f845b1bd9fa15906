package collections

import (
	"cmp"
	"flag"
	"maps"
	"runtime"
	"slices"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

var churnSteps = flag.Int("churn", 6000, "how many changes each collection gets under a stalled View")

// A payload is too large to share an allocation with another.
type payload struct {
	id int
	_  [32]byte
}

// A watch makes payloads and sees which of them the collector has freed.
type watch []weak.Pointer[payload]

func (w *watch) make(id int) *payload {
	p := &payload{id: id}
	*w = append(*w, weak.Make(p))
	return p
}

func (w *watch) live() (n int) {
	for _, p := range *w {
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
	}, 20*time.Second, 20*time.Millisecond)
}

func TestMapsLetGoOfKeysAndValues(t *testing.T) {
	t.Parallel()
	const n = 1000
	var kept, gone watch
	w := newWorld(t)
	byID := func(a, b *payload) int { return cmp.Compare(a.id, b.id) }
	dictionaries := []dictionary[*payload, *payload]{NewMap[*payload, *payload](), NewSortedMapFunc[*payload, *payload](byID)}
	for _, m := range dictionaries {
		w.do(func(tx stm.Tx) { m.Set(tx, gone.make(0), gone.make(0)) })
		w.do(m.Clear)
		var doomed []*payload
		for i := range n {
			if i%10 == 3 {
				key := kept.make(i)
				w.do(func(tx stm.Tx) { m.Set(tx, key, gone.make(i)) })
				w.do(func(tx stm.Tx) { m.Set(tx, key, kept.make(i)) })
				continue
			}
			doomed = append(doomed, gone.make(i))
			w.do(func(tx stm.Tx) { m.Set(tx, doomed[len(doomed)-1], gone.make(i)) })
		}
		for i, key := range slices.Backward(doomed) {
			w.do(func(tx stm.Tx) { m.Delete(tx, key); m.Get(tx, gone.make(-1)) })
			abandon(w, i, func(tx stm.Tx) { m.Set(tx, gone.make(-1), gone.make(-1)) })
		}
	}
	settles(t, 0, gone.live)
	assert.Equal(t, len(kept), kept.live())
	runtime.KeepAlive(dictionaries)
}

func TestQueueLetsGoOfValuesAndSegments(t *testing.T) {
	t.Parallel()
	const backlog = 20*segmentLen + 5
	var values watch
	segments := map[weak.Pointer[segment[*payload]]]bool{}
	w, q := newWorld(t), NewBoundedQueue[*payload](backlog)
	traffic := func() {
		for i := range backlog {
			w.do(func(tx stm.Tx) { q.Push(tx, values.make(i)) })
		}
		for range backlog {
			w.do(func(tx stm.Tx) {
				q.Pop(tx)
				if _, seg := q.locate(tx, &q.head); seg != &q.first {
					segments[weak.Make(seg)] = true
				}
			})
		}
	}
	check := func(segmentsLeft int) {
		settles(t, 0, values.live)
		settles(t, segmentsLeft, func() int {
			maps.DeleteFunc(segments, func(p weak.Pointer[segment[*payload]], _ bool) bool { return p.Value() == nil })
			return len(segments)
		})
	}
	traffic()
	check(1)
	w.view(func(tx stm.Tx) {
		q.Peek(tx)
		aside(traffic)
		check(2) // the snapshot has a head too
	})
	check(1)
	runtime.KeepAlive(q)
}

func heapInUse() int {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestEmptiedMapsGiveTheirMemoryBack(t *testing.T) {
	const n = 20_000
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		runtime.GC()
		before := heapInUse()
		for key := range n {
			w.do(func(tx stm.Tx) { m.Set(tx, key, key) })
		}
		for key := range n {
			w.do(func(tx stm.Tx) { m.Delete(tx, key); m.Get(tx, n+key) })
		}
		settles(t, 8*n, func() int { return heapInUse() - before })
		runtime.KeepAlive(m)
	})
}

func TestMissesAllocateNothing(t *testing.T) {
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		fill(w, m, 5000, 2)
		w.view(func(tx stm.Tx) {
			key := 1
			assert.Zero(t, testing.AllocsPerRun(1000, func() {
				m.Get(tx, key)
				m.Delete(tx, key)
				key += 2
			}))
		})
	})
}

// A stalled View may keep what a collection held at its snapshot, and as much
// again through the variables that have left it since. It must keep nothing else
// of all that came and went. A node that is kept shows in its values.
func TestMemoryFollowsLiveDataUnderAStalledView(t *testing.T) {
	t.Parallel()
	const live, batch = 300, 20
	type step func(tx stm.Tx, i int, value *payload)
	q := NewQueue[*payload]()
	cases := map[string]step{"Queue": func(tx stm.Tx, i int, value *payload) {
		if q.Push(tx, value); i >= live {
			q.Pop(tx)
		}
	}}
	for name, remove := range map[string]func(tx stm.Tx, m dictionary[int, *payload], i int){
		"window": func(tx stm.Tx, m dictionary[int, *payload], i int) { m.Delete(tx, i-live) },
		"tide": func(tx stm.Tx, m dictionary[int, *payload], i int) {
			for n := 1; i%live == batch && i > live && n <= live+batch; n++ {
				m.Delete(tx, i-n)
			}
		},
		"cleared": func(tx stm.Tx, m dictionary[int, *payload], i int) {
			if i%live == batch {
				m.Clear(tx)
			}
		},
	} {
		for kind, m := range map[string]dictionary[int, *payload]{"Map": hashedMap[*payload](crowded), "SortedMap": NewSortedMap[int, *payload]()} {
			cases[kind+"/"+name] = func(tx stm.Tx, i int, value *payload) { m.Set(tx, i, value); remove(tx, m, i) }
		}
	}

	w, values := newWorld(t), map[string]*watch{}
	run := func(from, to int) {
		for name, step := range cases {
			values[name] = cmp.Or(values[name], new(watch))
			for i := from; i < to; i += batch {
				w.do(func(tx stm.Tx) {
					for j := range batch {
						step(tx, i+j, values[name].make(i))
					}
				})
			}
		}
	}
	run(0, live)
	w.view(func(stm.Tx) {
		aside(func() { run(live, *churnSteps) })
		for name := range cases {
			t.Run(name, func(t *testing.T) { settles(t, 3*live, values[name].live) })
		}
	})
	runtime.KeepAlive(cases)
}

func TestSmallMapsAreSmall(t *testing.T) {
	const n = 1000
	w := newWorld(t)
	for _, newMap := range []func() dictionary[int, int]{
		func() dictionary[int, int] { return NewMap[int, int]() },
		func() dictionary[int, int] { return NewSortedMap[int, int]() },
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for i := range n {
			m := newMap()
			_ = w.Atomically(func(tx stm.Tx) error { m.Set(tx, i, m.Len(tx)); return nil })
		}
		runtime.ReadMemStats(&after)
		assert.Less(t, int(after.TotalAlloc-before.TotalAlloc)/n, 800)
	}
}
