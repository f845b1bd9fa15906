package collections_test

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/puzpuzpuz/xsync/v3"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// BenchmarkScale times transactions of one operation at several sizes. xsync is
// there to show what cache misses alone do to a look-up.
func BenchmarkScale(b *testing.B) {
	for _, n := range []int{1000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint("Map/", n), func(b *testing.B) {
			m := collections.NewMap[int, int]()
			scaleMap(b, m, m.All, n)
		})
		b.Run(fmt.Sprint("SortedMap/", n), func(b *testing.B) {
			m := collections.NewSortedMap[int, int]()
			scaleMap(b, m, m.All, n)
		})
		b.Run(fmt.Sprint("Queue/", n), func(b *testing.B) {
			p := queuePipe(b, collections.NewQueue[int]())
			for i := range n {
				p.push(i)
			}
			for b.Loop() {
				p.push(1)
				p.pop()
			}
		})
		b.Run(fmt.Sprint("xsync/", n), func(b *testing.B) {
			m, rng := xsync.NewMapOf[int, int](), rand.New(rand.NewPCG(1, 1))
			for key := range n {
				m.Store(key, key)
			}
			for b.Loop() {
				m.Load(rng.IntN(n))
			}
		})
	}
}

// scaleMap fills m with n even keys, in random order, and times each operation.
func scaleMap(b *testing.B, m dictionary, all func(stm.Tx) iter.Seq2[int, int], n int) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, i := range rng.Perm(n) {
		check(b, stm.Atomically(func(tx stm.Tx) error { m.Set(tx, 2*i, i); return nil }))
	}
	runtime.GC()
	run := func(name string, steps ...func(tx stm.Tx, key int)) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				key := 2 * rng.IntN(n)
				for _, step := range steps {
					check(b, stm.Atomically(func(tx stm.Tx) error { step(tx, key); return nil }))
				}
			}
		})
	}
	run("get", func(tx stm.Tx, key int) { m.Get(tx, key) })
	run("miss", func(tx stm.Tx, key int) { m.Get(tx, key+1) })
	run("replace", func(tx stm.Tx, key int) { m.Set(tx, key, 0) })
	run("add+delete", func(tx stm.Tx, key int) { m.Set(tx, key+1, 0) }, func(tx stm.Tx, key int) { m.Delete(tx, key+1) })
	b.Run("iterate", func(b *testing.B) {
		keys := 0
		for b.Loop() {
			check(b, stm.View(func(tx stm.Tx) error {
				keys = 0
				for range all(tx) {
					keys++
				}
				return nil
			}))
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(keys), "ns/key")
	})
}
