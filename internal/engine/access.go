package engine

// Reads and writes. Get and Set are generic so that the usual case, with the
// conversion of the value, is a single call from the block.

import "github.com/mvtl/mvtl/clock"

// Get returns the value of c.
func Get[T any](h Handle, c *Cell) T {
	t := h.txn
	h.Check()
	if t.writes.filter&c.filterBit() == 0 && c.owner.Load() == t.rt {
		word := c.word.Load()
		v, arrived := load[T](c), clock.Timestamp(c.arrived.Load())
		if n := len(t.reads); word&writing == 0 && c.word.Load() == word && n < cap(t.reads) &&
			(arrived <= t.trusted || t.mode == optimistic && t.fewAndCurrent()) {
			t.reads = t.reads[:n+1]
			t.reads[n] = read{c, word & stateBits}
			return Decode[T](v)
		}
	}
	return Decode[T](t.read(c))
}

func (t *Txn) read(c *Cell) Value {
	if i := t.writes.find(c); i >= 0 {
		return t.writes.entries[i].entry.value
	}
	if c.owner.Load() != t.rt {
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
	t := h.txn
	h.Check()
	log, bit := &t.writes, c.filterBit()
	if log.filter&bit != 0 {
		if i := log.search(c); i >= 0 {
			// A box that no undo refers to is the attempt's own to reuse.
			if w := &log.entries[i].entry; boxed[T]() && w.scope >= t.scope {
				refill(w.value, value)
			} else {
				t.overwrite(i, Encode(value))
			}
			return
		}
	}
	v := Encode(value)
	if n := len(log.entries); t.mode == optimistic && c.owner.Load() == t.rt && n < shortLog && len(log.index) == 0 {
		log.filter |= bit
		log.entries = log.entries[:n+1] // a Txn starts with room for a short log
		log.entries[n] = logged[write]{c, write{v, t.scope}}
		return
	}
	t.write(c, v)
}

// write logs the first write of c.
func (t *Txn) write(c *Cell, v Value) {
	if t.mode == viewing {
		panic(misuseSetInView)
	}
	if c.owner.Load() != t.rt {
		t.claim(c)
	}
	if t.mode == locking {
		t.writeLocks(c)
	}
	t.writes.add(c, write{v, t.scope})
	t.large = t.large || len(t.writes.entries) > largeLog
}
