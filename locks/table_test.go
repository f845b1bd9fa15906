package locks_test

import (
	"runtime"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
)

func span(lo, hi clock.Timestamp) intervals.Interval { return intervals.Interval{Lo: lo, Hi: hi} }

func TestFormerOwnersAreCollectable(t *testing.T) {
	type owner [64]byte
	for name, leave := range map[string]func(*locks.Table[*owner], *owner){
		"Release": (*locks.Table[*owner]).Release,
		"Freeze":  func(table *locks.Table[*owner], o *owner) { table.Freeze(o, locks.Read, span(0, 9)) },
		"Unlock":  func(table *locks.Table[*owner], o *owner) { table.Unlock(o, locks.Read, span(0, 9)) },
	} {
		table, o := new(locks.Table[*owner]), new(owner)
		ref := weak.Make(o)
		table.Acquire(o, locks.Read, intervals.Points(1, 3, 5))
		leave(table, o)
		runtime.GC()
		assert.Nil(t, ref.Value(), name)
		runtime.KeepAlive(table)
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	var table locks.Table[string]
	var now clock.Timestamp
	blockers, unfrozen := 0, 0
	allocs := testing.AllocsPerRun(100, func() {
		now += 100
		table.Acquire("a", locks.Read, intervals.Range(now, now+10))
		table.Acquire("b", locks.Read, intervals.Range(now+50, clock.Infinity))
		want := intervals.Range(now, clock.Infinity)
		for range table.Blockers("c", locks.Write, want) {
			blockers++
		}
		at := table.Acquire("c", locks.Write, want).Min()
		for range table.Unfrozen() {
			unfrozen++
		}
		table.Freeze("c", locks.Write, span(at, at))
		table.Freeze("a", locks.Read, span(now, table.Held("a", locks.Read).Max()))
		table.Release("b")
		table.Release("c")
		table.Purge(now)
	})
	assert.Zero(t, allocs)
	assert.Equal(t, 2*101, blockers) // AllocsPerRun adds a run to warm up
	assert.Equal(t, 3*101, unfrozen)
	assert.Equal(t, 2, table.Len())
}

func TestIteratorsStopEarly(t *testing.T) {
	var table locks.Table[int]
	held := table.Acquire(1, locks.Write, intervals.Points(1, 3))
	calls := 0
	table.Blockers(2, locks.Read, held)(func(int, intervals.Interval) bool { calls++; return false })
	table.Unfrozen()(func(locks.Lock[int]) bool { calls++; return false })
	assert.Equal(t, 2, calls)
}

func TestUnknownModePanics(t *testing.T) {
	var table locks.Table[int]
	assert.PanicsWithValue(t, "locks: Acquire with Mode(7), which is neither Read nor Write", func() {
		table.Acquire(1, 7, intervals.Point(1))
	})
}

func BenchmarkTable(b *testing.B) {
	var table locks.Table[*int]
	reader, o := new(int), new(int)
	table.Acquire(reader, locks.Read, intervals.Range(0, 10))
	free, contested := intervals.Range(20, clock.Infinity), intervals.Range(5, clock.Infinity)
	b.Run("available", func(b *testing.B) {
		for b.Loop() {
			table.Available(o, locks.Write, free)
		}
	})
	b.Run("available in part", func(b *testing.B) {
		for b.Loop() {
			table.Available(o, locks.Write, contested)
		}
	})
	b.Run("acquire and release", func(b *testing.B) {
		for b.Loop() {
			table.Acquire(o, locks.Write, free)
			table.Release(o)
		}
	})
}
