package txn

// Reads and writes. Get and Set are generic so that the usual case, with the
// conversion of the value, is a single call from the block. They load first and
// compare afterwards, which compiles to a third fewer instructions.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/step"
)

// Get returns the value of a variable.
func Get[T any](h Handle, of *variable.Of[T]) T {
	c := of.Cell()
	if t := h.txn; t != nil {
		status, free := t.guard(), c.IsFree(&t.rt.home)
		state, v, arrived := c.State(), c.Value(), c.Arrived()
		if status != h.status || !free || state&variable.Writing != 0 {
			goto slowly
		}
		// A commit that began after the state was loaded shows in arrived.
		if arrived < t.unlogged {
			return variable.Decode[T](v)
		}
		if n := len(t.reads); t.writes.filter&filterBit(c) == 0 && n < cap(t.reads) {
			if arrived > t.trusted {
				if arrived < t.thinReads {
					return variable.Decode[T](h.readThinly(c, v, state))
				}
				if c.State() != state {
					goto slowly
				}
				if !t.fewAndCurrent() {
					goto slowly
				}
			}
			t.reads = t.reads[:n+1]
			t.reads[n] = read{c, state}
			return variable.Decode[T](v)
		}
	}
slowly:
	return variable.Decode[T](h.read(c))
}

// readThinly finishes a Get that has all but its lock.
func (h Handle) readThinly(c *variable.Cell, v variable.Value, state uint64) variable.Value {
	if !h.txn.holder.KeepThinly(c, state) {
		return h.read(c)
	}
	h.txn.logRead(c, state)
	return v
}

func (h Handle) read(c *variable.Cell) (v variable.Value) {
	h.Check()
	t := h.txn
	if i := t.writes.find(c); i >= 0 {
		t.blurs++
		return t.writes.entries[i].entry.value
	}
	if !c.In(&t.rt.home) {
		if t.mode == hosted {
			return t.readHosted(c)
		}
		t.adopt(c)
	}
	var state uint64
	switch {
	case t.mode == optimistic:
		v, state = t.readNewest(c)
	case t.mode == locking && t.trusted == untrusted:
		v, state = t.readLocked(c)
	default:
		v, state = t.readSnapshot(c)
	}
	t.logRead(c, state)
	return v
}

func (t *Txn) logRead(c *variable.Cell, state uint64) {
	if len(t.reads) == cap(t.reads) {
		t.growReads()
	}
	t.reads = append(t.reads, read{c, state})
}

// Claim makes c belong to h's runtime, or panics, as a read would. It logs nothing.
//
// A structure of many variables claims one of them before it uses another that
// may be new. A block of a second runtime then cannot take a part of it.
func (h Handle) Claim(c *variable.Cell) {
	if t := h.txn; t != nil && c.In(&t.rt.home) {
		return
	}
	if h.Check(); h.txn.mode == hosted {
		h.read(c) // refuses a local variable
		return
	}
	h.txn.adopt(c)
}

// adopt makes c belong to t's runtime, or panics if it belongs to another.
func (t *Txn) adopt(c *variable.Cell) {
	refuseIfBound(c, "a local transaction")
	if x := c.Adopt(&t.rt.home, &t.fix); x != nil {
		t.rt.purger.List(x, t.lane)
	}
	if !c.In(&t.rt.home) {
		panic(misuseForeignVar)
	}
}

// Set changes the value of a variable.
func Set[T any](h Handle, of *variable.Of[T], value T) {
	c := of.Cell()
	if t := h.txn; t != nil {
		status, free, bit, log := t.guard(), c.IsFree(&t.rt.home), filterBit(c), &t.writes
		if n := len(log.entries); status == h.status && free && log.filter&bit == 0 && n < t.quickWrites {
			log.filter |= bit
			log.entries = log.entries[:n+1] // a Txn starts with room for a short log
			log.entries[n] = logged[write]{c, write{variable.Encode(value), t.scope}}
			return
		}
		if status == h.status && log.filter&bit == 0 {
			t.write(c, variable.Encode(value))
			return
		}
	}
	setSlowly(h, c, value)
}

func setSlowly[T any](h Handle, c *variable.Cell, value T) {
	h.Check()
	t := h.txn
	i := t.writes.find(c)
	switch {
	case i < 0:
		t.write(c, variable.Encode(value))
	case variable.Boxed[T]() && t.writes.entries[i].entry.scope >= t.scope:
		// A box that no undo refers to is the attempt's own to reuse.
		variable.Refill(t.writes.entries[i].entry.value, value)
	default:
		t.overwrite(i, variable.Encode(value))
	}
}

// write logs the first write of c.
func (t *Txn) write(c *variable.Cell, v variable.Value) {
	if t.mode == viewing {
		panic(misuseSetInView)
	}
	t.unlogged = clock.Zero
	if !c.In(&t.rt.home) {
		if t.mode == hosted {
			t.writeHosted(c, v)
			return
		}
		t.adopt(c)
	}
	if t.mode == locking && (t.locker.outlined == clock.Zero || t.locker.thinWrites && !t.holder.WriteThinly(c)) {
		t.writeLocks(c)
	}
	if log, n := &t.writes, len(t.writes.entries); n < shortLog && len(log.index) == 0 {
		log.filter, log.entries = log.filter|filterBit(c), log.entries[:n+1]
		log.entries[n] = logged[write]{c, write{v, t.scope}}
		return
	}
	t.writes.add(c, write{v, t.scope})
	if t.quickWrites, t.large = 0, t.large || len(t.writes.entries) > largeLog; len(t.writes.entries) == bulkyWrites {
		t.swell()
	}
}

// Load returns the newest value of a variable, as a transaction of one read.
//
// A value is one word, so the state needs no second look: a newer value is of
// a commit that can no longer fail, and whose other cells are still latched.
func Load[T any](of *variable.Of[T]) T {
	return step.Inline(func() T {
		c := of.Cell()
		if timeline.OpenAnywhere()|c.State()&variable.Writing == 0 {
			return variable.Decode[T](c.Value())
		}
		return variable.Decode[T](loadSlowly(c))
	})
}

func loadSlowly(c *variable.Cell) variable.Value {
	refuseIfBound(c, "Load, which cannot report a network error")
	if s := suspect.Load(); s != nil {
		s.note(c)
	}
	if c.Home() == nil {
		if v, ok := c.LoadHomeless(); ok {
			return v
		}
	}
	tl := &c.Home().Time
	for marking := tl.Openings() != 0; ; {
		state := c.Settled()
		v := c.Value()
		if marking {
			c.Mark(tl.Stamp())
		}
		if c.State() == state {
			return v
		}
	}
}
