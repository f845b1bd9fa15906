package locks_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
)

const (
	width  = 32
	owners = 3 // from 0, so that the zero value is among them
)

var modes = []locks.Mode{locks.Read, locks.Write}

// A cell is the lock of one timestamp.
type cell struct {
	held   [2][owners]bool // by mode and owner
	frozen [2]bool         // by mode
	purged bool
}

func (c *cell) available(o int, mode locks.Mode) bool {
	for other := range owners {
		if other != o && (c.held[locks.Write][other] || mode == locks.Write && c.held[locks.Read][other]) {
			return false
		}
	}
	return !c.frozen[locks.Write] && (mode == locks.Read || !c.frozen[locks.Read] && !c.purged)
}

// A trial does the same random things to a Table and to one cell per timestamp.
type trial struct {
	*require.Assertions
	random *rand.Rand
	base   clock.Timestamp
	cells  [width]cell
	table  locks.Table[int]
}

func TestTableMatchesOneLockPerTimestamp(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			tr := trial{Assertions: require.New(t), random: rand.New(rand.NewPCG(seed, 0))}
			if seed%2 == 1 {
				tr.base = clock.Infinity - width + 1
			}
			for range 60 {
				tr.step()
				tr.checkState()
			}
		})
	}
}

func (tr *trial) interval() intervals.Interval {
	lo := tr.random.IntN(width)
	hi := min(lo-1+tr.random.IntN(2<<tr.random.IntN(5)), width-1)
	return intervals.Interval{Lo: tr.base + clock.Timestamp(lo), Hi: tr.base + clock.Timestamp(hi)}
}

func (tr *trial) where(match func(*cell) bool) intervals.Set {
	var ts []clock.Timestamp
	for i := range tr.cells {
		if match(&tr.cells[i]) {
			ts = append(ts, tr.base+clock.Timestamp(i))
		}
	}
	return intervals.Points(ts...)
}

func (tr *trial) each(s intervals.Set, change func(*cell)) {
	for i := range tr.cells {
		if s.Contains(tr.base + clock.Timestamp(i)) {
			change(&tr.cells[i])
		}
	}
}

func (tr *trial) step() {
	o, mode, iv := tr.random.IntN(owners), modes[tr.random.IntN(2)], tr.interval()
	within := intervals.Of(iv)
	switch n := tr.random.IntN(30); {
	case n < 8:
		tr.acquire(o, mode, within)
	case n < 16:
		tr.acquire(o, mode, intervals.Of(iv, tr.interval(), tr.interval()))
	case n < 21:
		tr.table.Freeze(o, mode, iv)
		tr.each(within, func(c *cell) {
			c.frozen[mode] = c.frozen[mode] || c.held[mode][o]
			c.held[mode][o] = false
		})
	case n < 26:
		tr.table.Unlock(o, mode, iv)
		tr.each(within, func(c *cell) { c.held[mode][o] = false })
	case n < 29:
		tr.table.Release(o)
		tr.each(intervals.Range(0, clock.Infinity), func(c *cell) { c.held[locks.Read][o], c.held[locks.Write][o] = false, false })
	default:
		before := tr.base + (iv.Lo-tr.base)/2
		tr.table.Purge(before)
		tr.each(intervals.Range(0, before-1), func(c *cell) { c.frozen, c.purged = [2]bool{}, true })
	}
}

func (tr *trial) acquire(o int, mode locks.Mode, want intervals.Set) {
	var blockers, gotBlockers []locks.Lock[int]
	for _, l := range tr.unfrozen() {
		if l.Owner != o && (mode == locks.Write || l.Mode == locks.Write) && want.Overlaps(l.Interval.Lo, l.Interval.Hi) {
			blockers = append(blockers, locks.Lock[int]{Owner: l.Owner, Interval: l.Interval})
		}
	}
	for owner, iv := range tr.table.Blockers(o, mode, want) {
		gotBlockers = append(gotBlockers, locks.Lock[int]{Owner: owner, Interval: iv})
	}
	tr.ElementsMatch(blockers, gotBlockers)

	free := want.Intersect(tr.where(func(c *cell) bool { return c.available(o, mode) }))
	tr.Equal(free, tr.table.Available(o, mode, want))
	tr.Equal(free, tr.table.Acquire(o, mode, want))
	tr.each(free, func(c *cell) { c.held[mode][o] = true })
}

// unfrozen returns the model's locks, merged as far as they can be.
func (tr *trial) unfrozen() (all []locks.Lock[int]) {
	for _, mode := range modes {
		for o := range owners {
			for iv := range tr.where(func(c *cell) bool { return c.held[mode][o] }).All() {
				all = append(all, locks.Lock[int]{Owner: o, Mode: mode, Interval: iv})
			}
		}
	}
	return all
}

func (tr *trial) checkState() {
	entries := 0
	for _, mode := range modes {
		frozen := tr.where(func(c *cell) bool { return c.frozen[mode] })
		tr.Equal(frozen, tr.table.Frozen(mode))
		entries += frozen.Len()
		for o := range owners {
			held := tr.where(func(c *cell) bool { return c.held[mode][o] })
			tr.Equal(held, tr.table.Held(o, mode))
			entries += held.Len()
			ts := tr.interval().Lo
			tr.Equal(held.Contains(ts), tr.table.Holds(o, mode, ts))
		}
	}
	tr.Equal(entries, tr.table.Len(), "locks that touch must merge")
	tr.ElementsMatch(tr.unfrozen(), slices.Collect(tr.table.Unfrozen()))
}
