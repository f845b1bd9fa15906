package collections_test

import (
	"testing"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// BenchmarkCounter times a transaction that adds to a Counter, beside one that
// adds to a single Var. A long one then reads 256 variables that nobody writes.
func BenchmarkCounter(b *testing.B) {
	var (
		counter collections.Counter
		single  stm.Var[int64]
	)
	run := func(name string, reads int, first func(stm.Tx)) {
		others := make([]stm.Var[int], reads)
		block := func(tx stm.Tx) error {
			first(tx)
			for i := range others {
				others[i].Get(tx)
			}
			return nil
		}
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					check(b, stm.Atomically(block))
				}
			})
		})
	}
	add := func(tx stm.Tx) { counter.Add(tx, 1) }
	increment := func(tx stm.Tx) { single.Set(tx, single.Get(tx)+1) }
	run("short/Counter", 0, add)
	run("short/Var", 0, increment)
	run("long/Counter", 256, add)
	run("long/Var", 256, increment)
	run("Get", 0, func(tx stm.Tx) { counter.Get(tx) })
}
