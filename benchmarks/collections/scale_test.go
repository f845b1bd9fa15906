package collections_test

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/puzpuzpuz/xsync/v3"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/btree"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

const scanLen = 100

// A subject is a map whose every call is atomic. A call reports whether it found
// what it should: the key, or for scan all scanLen keys from it on.
type subject struct {
	get, remove, scan func(key int) bool
	set               func(key int)
	count             func() int // by iterating
}

func transactional(b *testing.B, m dictionary, from func(stm.Tx, int) iter.Seq2[int, int]) subject {
	// Until an add has met another or failed, a map keeps its length in a cheaper way.
	require.Error(b, stm.Atomically(func(tx stm.Tx) error { m.Set(tx, 0, 0); return errors.ErrUnsupported }))
	s := subject{
		get: func(key int) (ok bool) {
			check(b, stm.View(func(tx stm.Tx) error { _, ok = m.Get(tx, key); return nil }))
			return ok
		},
		set: func(key int) {
			check(b, stm.Atomically(func(tx stm.Tx) error { m.Set(tx, key, key); return nil }))
		},
		remove: func(key int) (ok bool) {
			check(b, stm.Atomically(func(tx stm.Tx) error { ok = m.Delete(tx, key); return nil }))
			return ok
		},
		count: func() (n int) {
			check(b, stm.View(func(tx stm.Tx) error {
				for range m.All(tx) {
					n++
				}
				return nil
			}))
			return n
		},
	}
	if from != nil {
		s.scan = func(key int) bool {
			var n int
			check(b, stm.View(func(tx stm.Tx) error {
				for k, v := range from(tx, key) {
					if n++; k != v || n == scanLen {
						break
					}
				}
				return nil
			}))
			return n == scanLen
		}
	}
	return s
}

func newXsync() subject {
	m := xsync.NewMapOf[int, int]()
	return subject{
		get:    func(key int) bool { _, ok := m.Load(key); return ok },
		set:    func(key int) { m.Store(key, key) },
		remove: func(key int) bool { _, ok := m.LoadAndDelete(key); return ok },
		count:  func() (n int) { m.Range(func(int, int) bool { n++; return true }); return n },
	}
}

func newBtree() subject {
	var (
		mu sync.RWMutex
		m  btree.Map[int, int]
	)
	return subject{
		get: func(key int) bool {
			mu.RLock()
			defer mu.RUnlock()
			_, ok := m.Get(key)
			return ok
		},
		set: func(key int) {
			mu.Lock()
			defer mu.Unlock()
			m.Set(key, key)
		},
		remove: func(key int) bool {
			mu.Lock()
			defer mu.Unlock()
			_, ok := m.Delete(key)
			return ok
		},
		count: func() (n int) {
			mu.RLock()
			defer mu.RUnlock()
			m.Scan(func(int, int) bool { n++; return true })
			return n
		},
		scan: func(key int) bool {
			mu.RLock()
			defer mu.RUnlock()
			var n int
			m.Ascend(key, func(k, v int) bool { n++; return k == v && n < scanLen })
			return n == scanLen
		},
	}
}

// fill adds n even keys in random order.
func (s subject) fill(n int) {
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(n) {
		s.set(2 * i)
	}
}

// BenchmarkScale times one goroutine's calls on random keys, with Map beside
// xsync.MapOf, and SortedMap beside tidwall's btree.Map under an RWMutex.
func BenchmarkScale(b *testing.B) {
	for _, n := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint("Map/", n), func(b *testing.B) {
			compare(b, n, transactional(b, collections.NewMap[int, int](), nil), newXsync())
		})
		b.Run(fmt.Sprint("SortedMap/", n), func(b *testing.B) {
			m := collections.NewSortedMap[int, int]()
			compare(b, n, transactional(b, m, m.From), newBtree())
		})
	}
}

// compare runs each operation in rounds. A round times ours and then peer, so
// that a drift in the machine's speed cancels in their ratio. Each turn is long
// enough to pay for the garbage that it makes. The figures are medians of rounds.
func compare(b *testing.B, n int, ours, peer subject) {
	ours.fill(n)
	peer.fill(n)
	rng := rand.New(rand.NewPCG(2, 2))
	run := func(name string, calls int, op func(s *subject, key int) bool) {
		turn := func(b *testing.B, s *subject) float64 {
			runtime.GC()
			start := time.Now()
			for range calls {
				if key := 2 * rng.IntN(n-scanLen); !op(s, key) {
					b.Fatalf("wrong result for key %d", key)
				}
			}
			return float64(time.Since(start)) / float64(calls)
		}
		b.Run(name, func(b *testing.B) {
			var mine, theirs, ratios []float64
			for b.Loop() {
				x, y := turn(b, &ours), turn(b, &peer)
				mine, theirs, ratios = append(mine, x), append(theirs, y), append(ratios, x/y)
			}
			b.ReportMetric(median(mine), "ns/op")
			b.ReportMetric(median(theirs), "peer-ns/op")
			b.ReportMetric(median(ratios), "ratio")
		})
	}
	run("get", 500_000, func(s *subject, key int) bool { return s.get(key) })
	run("replace", 500_000, func(s *subject, key int) bool { s.set(key); return true })
	run("add+delete", 500_000, func(s *subject, key int) bool { s.set(key + 1); return s.remove(key + 1) })
	run("all", 1_000_000/n, func(s *subject, _ int) bool { return s.count() == n })
	if ours.scan != nil {
		run("scan", 50_000, func(s *subject, key int) bool { return s.scan(key) })
	}
}

func median(xs []float64) float64 { return slices.Sorted(slices.Values(xs))[len(xs)/2] }

// BenchmarkBacklog shows that a Queue's time does not depend on its length.
func BenchmarkBacklog(b *testing.B) {
	for _, n := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			p := queuePipe(b, collections.NewQueue[int]())
			for i := range n {
				p.push(i)
			}
			for b.Loop() {
				p.push(1)
				p.pop()
			}
		})
	}
}

// BenchmarkBytes measures the heap that collections of ints keep.
func BenchmarkBytes(b *testing.B) {
	kinds := []struct {
		name string
		make func() (add func(stm.Tx, int))
	}{
		{"Map", func() func(stm.Tx, int) {
			m := collections.NewMap[int, int]()
			return func(tx stm.Tx, key int) { m.Set(tx, key, key) }
		}},
		{"SortedMap", func() func(stm.Tx, int) {
			m := collections.NewSortedMap[int, int]()
			return func(tx stm.Tx, key int) { m.Set(tx, key, key) }
		}},
		{"Queue", func() func(stm.Tx, int) { return collections.NewQueue[int]().Push }},
	}
	for _, kind := range kinds {
		for _, n := range []int{1, 1000, 1_000_000} {
			b.Run(fmt.Sprint(kind.name, "/", n), func(b *testing.B) {
				keys := rand.New(rand.NewPCG(1, 1)).Perm(n)
				for b.Loop() {
					before, all := liveHeap(), make([]func(stm.Tx, int), max(1, 10_000/n))
					for i := range all {
						all[i] = kind.make()
						for _, key := range keys {
							require.NoError(b, stm.Atomically(func(tx stm.Tx) error { all[i](tx, key); return nil }))
						}
					}
					b.ReportMetric((liveHeap()-before)/float64(len(all)*n), "B/entry")
					runtime.KeepAlive(all)
				}
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
