package engine

// Reads and writes. Get and Set are generic so that the usual case, with the
// conversion of the value, is a single call from the block. They load first and
// compare afterwards, which compiles to a third fewer instructions.

import "github.com/mvtl/mvtl/clock"

// Get returns the value of c.
func Get[T any](h Handle, c *Cell) T {
	if t := h.txn; t != nil {
		status, owner, bit := t.status.Load(), c.owner.Load(), c.filterBit()
		word := c.word.Load() &^ writing
		v, arrived := c.value(), clock.Timestamp(c.arrived.Load())
		again, n := c.word.Load(), len(t.reads)
		if status == h.status && owner == t.rt && t.writes.filter&bit == 0 && again == word && n < cap(t.reads) {
			if arrived > t.trusted {
				if t.mode != optimistic {
					goto slowly
				}
				if !t.fewAndCurrent() {
					goto slowly
				}
			}
			t.reads = t.reads[:n+1]
			t.reads[n] = read{c, word & stateBits}
			return Decode[T](v)
		}
	}
slowly:
	return Decode[T](h.read(c))
}

func (h Handle) read(c *Cell) Value {
	h.Check()
	t := h.txn
	if i := t.writes.find(c); i >= 0 {
		return t.writes.entries[i].entry.value
	}
	if c.owner.Load() != t.rt {
		if t.mode == hosted {
			return t.readHosted(c)
		}
		t.claim(c)
	}
	switch t.mode {
	case optimistic:
		return t.readNewest(c)
	case viewing:
		return t.readSnapshot(c)
	default:
		return t.readLocked(c)
	}
}

func (t *Txn) logRead(c *Cell, edition uint64) {
	if len(t.reads) == cap(t.reads) {
		t.reads = t.reads.makeRoom()
		t.large = t.large || cap(t.reads) > largeLog
	}
	t.reads = append(t.reads, read{c, edition})
}

// Set changes the value of c.
func Set[T any](h Handle, c *Cell, value T) {
	if t := h.txn; t != nil {
		status, owner, bit, log := t.status.Load(), c.owner.Load(), c.filterBit(), &t.writes
		if n := len(log.entries); status == h.status && owner == t.rt && log.filter&bit == 0 && n < t.quickWrites {
			log.filter |= bit
			log.entries = log.entries[:n+1] // a Txn starts with room for a short log
			log.entries[n] = logged[write]{c, write{Encode(value), t.scope}}
			return
		}
	}
	setSlowly(h, c, value)
}

func setSlowly[T any](h Handle, c *Cell, value T) {
	h.Check()
	t := h.txn
	i := t.writes.find(c)
	switch {
	case i < 0:
		t.write(c, Encode(value))
	case boxed[T]() && t.writes.entries[i].entry.scope >= t.scope:
		// A box that no undo refers to is the attempt's own to reuse.
		refill(t.writes.entries[i].entry.value, value)
	default:
		t.overwrite(i, Encode(value))
	}
}

// write logs the first write of c.
func (t *Txn) write(c *Cell, v Value) {
	if t.mode == viewing {
		panic(misuseSetInView)
	}
	if c.owner.Load() != t.rt {
		if t.mode == hosted {
			t.writeHosted(c, v)
			return
		}
		t.claim(c)
	}
	if t.mode == locking {
		t.writeLocks(c)
	}
	t.writes.add(c, write{v, t.scope})
	if n := len(t.writes.entries); n > shortLog {
		t.quickWrites, t.large = 0, t.large || n > largeLog
	}
}
