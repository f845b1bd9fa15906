// Package variable holds what belongs to one variable: its versions, its
// timestamp locks, and those who wait for either to change.
package variable

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

// Of is a Cell whose values are Ts.
type Of[T any] struct {
	_    [0]*T // forbids converting to another T
	cell Cell
}

// Cell returns the untyped variable.
func (v *Of[T]) Cell() *Cell { return &v.cell }

// A Cell is one variable. Its newest version is inline, so that the fast path
// touches one cache line. The zero Cell holds the zero Value.
type Cell struct {
	word step.Uint64       // see below
	tag  step.Pointer[tag] // its home, and who has locked it; nil until a block uses it

	// The newest version. Lock-free readers check State before and after.
	bits    step.Uintptr
	ptr     step.Pointer[byte]
	arrived step.Int64      // the stamp at which it was installed; never below ts
	ts      clock.Timestamp // its place in the serial order; under the latch
	readTo  step.Int64      // its mark: timestamps in (ts, readTo] are read-frozen

	annex *Annex // under the latch
}

// The parts of a cell's word.
const (
	latched   = 1 << iota // someone has the fields that are under the latch
	Writing               // and may replace the newest version
	attended              // a commit must look at the guests
	listed                // the next sweep will visit the annex
	young                 // see birth.go
	unwritten             // it is young, and no Store has changed it
	edition               // the unit in which replacements are counted

	// Superseded stands for the State of a version that was old when it was read.
	Superseded = latched
)

// Value returns the newest value.
func (c *Cell) Value() Value { return Value{c.bits.Load(), c.ptr.Load()} }

// Arrived returns the stamp at which the newest version was installed.
func (c *Cell) Arrived() clock.Timestamp { return clock.Timestamp(c.arrived.Load()) }

// setValue stores the half that v's type uses.
func (c *Cell) setValue(v Value) {
	if v.ptr == c.ptr.Load() {
		c.bits.Store(v.bits)
	} else {
		c.ptr.Store(v.ptr)
	}
}

// State tells each newest version from the next. It has the bit Writing while
// a commit may be replacing it.
func (c *Cell) State() uint64 { return c.word.Load() &^ (latched | attended | listed) }

// Settled waits until no commit is writing c, and returns its State.
func (c *Cell) Settled() uint64 {
	for n := spinner(0); ; n.spin() {
		if s := c.State(); s&Writing == 0 {
			n.done()
			return s
		}
	}
}

// TryLatch latches c for a commit, unless someone else has the latch.
func (c *Cell) TryLatch() bool {
	w := c.word.Load()
	return w&latched == 0 && c.word.CompareAndSwap(w, w|latched|Writing)
}

// Latch latches c for a commit.
func (c *Cell) Latch() { c.take(latched | Writing) }

func (c *Cell) take(bits uint64) {
	for n := spinner(0); ; n.spin() {
		if w := c.word.Load(); w&latched == 0 && c.word.CompareAndSwap(w, w|bits) {
			n.done()
			return
		}
	}
}

// Unlatch releases the latch, with the value unchanged.
func (c *Cell) Unlatch() { c.word.Store(c.tidy()) }

// Mark freezes read locks on the newest version up to ts.
func (c *Cell) Mark(ts clock.Timestamp) {
	for {
		was := c.readTo.Load()
		if was >= int64(ts) || c.readTo.CompareAndSwap(was, int64(ts)) {
			return
		}
	}
}

// frozen returns the last frozen timestamp of a latched cell.
func (c *Cell) frozen() clock.Timestamp { return max(c.ts, clock.Timestamp(c.readTo.Load())) }
