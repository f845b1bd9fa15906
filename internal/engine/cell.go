package engine

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/locks"
)

// A Cell is one variable. Its newest version is inline, so that the fast path
// touches one cache line. The zero Cell holds the zero Value.
type Cell struct {
	word  step.Uint64 // edition | attended | writing | latched
	owner step.Pointer[Runtime]

	// The newest version. Lock-free readers check word before and after.
	bits    step.Uintptr
	ptr     step.Pointer[byte]
	arrived step.Int64      // the stamp at which it was installed; never below ts
	ts      clock.Timestamp // its place in the serial order; under the latch
	readTo  step.Int64      // its mark: timestamps in (ts, readTo] are read-frozen

	annex *annex // under the latch
}

const (
	latched  = 1 << iota // someone has the fields that are under the latch
	writing              // and may replace the newest version
	attended             // the annex has locks, sleepers or a watch, so a commit must look at it
	edition              // the unit in which replacements are counted

	stateBits = ^uint64(latched | attended)
)

// An annex holds what most cells lack most of the time.
type annex struct {
	old     []version  // by rising timestamp
	first   [1]version // backs old at first
	pruneAt int        // the length of old at which a commit prunes it
	listed  *Cell      // the annex's own cell, if the janitor will visit it
	watched bool       // the profile wants the next writer's stack

	locks    locks.Table[*Txn] // unfrozen locks only: versions and marks are the frozen ones
	heir     request           // the oldest attempt that is waiting for a lock
	sleepers []sleeper         // transactions in Retry

	shadows []*Cell // see owner.go
	name    string
}

func (x *annex) idle() bool {
	return x.locks.Len() == 0 && len(x.old) == 0 && len(x.sleepers) == 0 && x.heir.txn == nil &&
		x.listed == nil && !x.watched && len(x.shadows) == 0 && x.name == ""
}

// Init sets the value of a cell that is not yet shared.
func (c *Cell) Init(v Value) { c.setValue(v) }

// SetName names the cell in profiles, traces and errors. A bound cell keeps
// the name of its binding.
func (c *Cell) SetName(name string) {
	if c.Binding() != nil {
		return
	}
	c.latch(latched)
	c.extend(nil).name = name
	c.unlatch()
}

func (c *Cell) value() Value { return Value{c.bits.Load(), c.ptr.Load()} }

// setValue stores the half that v's type uses.
func (c *Cell) setValue(v Value) {
	if v.ptr == c.ptr.Load() {
		c.bits.Store(v.bits)
	} else {
		c.ptr.Store(v.ptr)
	}
}

// state returns the edition and the writing bit. A latch that is not for
// writing is no concern of a lock-free reader.
func (c *Cell) state() uint64 { return c.word.Load() & stateBits }

// settledState waits until no commit is writing c, and returns its edition.
func (c *Cell) settledState() uint64 {
	for n := 0; ; n++ {
		if s := c.state(); s&writing == 0 {
			return s
		}
		step.Spin(n)
	}
}

func (c *Cell) tryLatch(bits uint64) bool {
	w := c.word.Load()
	return w&latched == 0 && c.word.CompareAndSwap(w, w|bits)
}

func (c *Cell) latch(bits uint64) {
	for n := 0; !c.tryLatch(bits); n++ {
		step.Spin(n)
	}
}

func (c *Cell) unlatch() { c.word.Store(c.unlatched()) }

// publish releases a writing latch and starts a new edition.
func (c *Cell) publish() { c.word.Store(c.unlatched() + edition) }

func (c *Cell) unlatched() uint64 {
	word := c.word.Load() &^ (latched | writing | attended)
	if x := c.annex; x != nil && (x.locks.Len() > 0 || len(x.sleepers) > 0 || x.watched) {
		word |= attended
	}
	return word
}

// mark freezes read locks on the newest version up to ts.
func (c *Cell) mark(ts clock.Timestamp) {
	for {
		was := c.readTo.Load()
		if was >= int64(ts) || c.readTo.CompareAndSwap(was, int64(ts)) {
			return
		}
	}
}

// spares is a free list of annexes, for one goroutine at a time.
type spares []*annex

// A Txn keeps enough spares for a long transaction, but not once it is idle.
const maxSpares, maxIdleSpares = 1 << 14, 128

func (t *Txn) weighSpares() { t.large = t.large || len(t.spares) > maxIdleSpares }

// extend returns the annex of a latched cell, taking one from s if need be.
// s may be nil.
func (c *Cell) extend(s *spares) *annex {
	switch {
	case c.annex != nil:
	case s != nil && len(*s) > 0:
		last := len(*s) - 1
		c.annex, (*s)[last] = (*s)[last], nil
		*s = (*s)[:last]
	default:
		c.annex = new(annex)
	}
	return c.annex
}

// shrink gives the annex of a latched cell to s, if it holds nothing.
func (c *Cell) shrink(s *spares) {
	if x := c.annex; x != nil && x.idle() {
		c.annex = nil
		if s != nil && len(*s) < maxSpares {
			*s = append(*s, x)
		}
	}
}
