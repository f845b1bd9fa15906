package engine

// The fast path. An optimistic attempt keeps one invariant while its block
// runs: there was a moment, after trusted was sealed, when all it has read was
// the newest. A version that arrived by trusted was the newest then too.

import "github.com/mvtl/mvtl/clock"

type optimisticState struct {
	registry  uint64          // the runtime's, when the attempt began
	snapshot  clock.Timestamp // the last one taken; it outlives the call
	rechecked int             // reads checked again so far
}

// fewReads is how many reads are cheaper to check again than to take a
// snapshot for, which may write the shared clock.
const fewReads = 8

func (t *Txn) beginOptimistic() {
	t.mode, t.quickWrites = optimistic, shortLog
	t.coolPin()
	t.fast.registry, t.fast.rechecked = t.rt.registry.Load(), 0
	sealed, _ := t.rt.time.shared.Peek()
	t.trusted = max(sealed, t.fast.snapshot)
}

// fewAndCurrent reports whether the reads are few, and all still the newest.
func (t *Txn) fewAndCurrent() bool {
	if len(t.reads) >= fewReads {
		return false
	}
	for _, r := range t.reads {
		if r.cell.state() != r.edition {
			return false
		}
	}
	return true
}

// readNewest reads c, moving the attempt forward in time if c is newer than it.
func (t *Txn) readNewest(c *Cell) Value {
	for {
		seen := c.settledState()
		v, arrived := c.value(), clock.Timestamp(c.arrived.Load())
		if c.state() != seen {
			continue
		}
		if arrived > t.trusted && !t.fewAndCurrent() {
			t.catchUp(c)
			if c.state() != seen {
				continue
			}
		}
		t.logRead(c, seen)
		return v
	}
}

// catchUp moves trusted to the present, or throws if a read has changed. It
// also throws, blaming c, once catching up has cost several times the reads
// themselves, or a long scan behind a writer would be quadratic.
func (t *Txn) catchUp(c *Cell) {
	if t.fast.rechecked > 16*len(t.reads)+1024 {
		t.conflict(ReadAborts, c)
		t.throw()
	}
	t.fast.rechecked += len(t.reads)
	if len(t.reads) >= fewReads {
		t.fast.snapshot = t.rt.time.snapshot()
		t.trusted = t.fast.snapshot
	}
	for _, r := range t.reads {
		if r.cell.state() != r.edition && r.cell.settledState() != r.edition {
			t.conflict(ReadAborts, r.cell)
			t.throw()
		}
	}
}

// commitOptimistic takes the write locks, then reads the clock, then covers
// the reads up to that time. The latches stand in for the write locks.
func (t *Txn) commitOptimistic() {
	if len(t.writes.entries) == 0 {
		// If no locking attempt overlapped this one, none can slip in under
		// the moment at which all its reads were the newest.
		if r := t.rt.registry.Load(); r != t.fast.registry || uint32(r) != 0 {
			if stale := t.coverReads(t.rt.time.stamp()); stale != nil {
				t.conflict(ReadAborts, stale)
			}
		}
		return
	}
	if t.latchWrites() && !t.awaitPresent() {
		return
	}
	ts := t.rt.time.stamp()
	if stale := t.coverReads(ts); stale != nil {
		t.unlatchWrites()
		t.conflict(ReadAborts, stale)
		return
	}
	t.install(ts, ts)
}

// awaitPresent makes sure that the next stamp is above every lock on the
// written cells, which are latched, and stay so unless it fails. It seals past a
// lock that ends, and waits for one that does not. Waiting is no conflict, but
// an attempt that keeps finding a lock gives up, so that it can escalate and
// queue by age.
func (t *Txn) awaitPresent() bool {
	const maxWaits = 4
	for waits := 0; ; waits++ {
		c, holder := t.passLocks()
		if holder == nil {
			return true
		}
		if waits == maxWaits {
			t.unlatchWrites()
			t.conflict(WriteAborts, c)
			return false
		}
		t.queueBehind(holder)
		t.unlatchWrites()
		if !t.awaitTurn(c, holder) {
			return false
		}
		t.latchWrites()
	}
}

// passLocks seals past the locks on the written cells. It stops at a lock
// that has no end, and returns its cell and holder.
func (t *Txn) passLocks() (*Cell, *Txn) {
	for i := range t.writes.entries {
		c := t.writes.entries[i].cell
		if c.word.Load()&attended == 0 {
			continue
		}
		for lock := range c.annex.locks.Unfrozen() {
			if lock.Interval.Hi == clock.Infinity {
				return c, lock.Owner
			}
			t.rt.time.seal(lock.Interval.Hi)
		}
	}
	return nil, nil
}

// coverReads makes the reads hold up to ts, or returns one that does not.
func (t *Txn) coverReads(ts clock.Timestamp) (stale *Cell) {
	if t.rt.pastIsOpen() {
		for _, r := range t.reads {
			r.cell.mark(ts)
		}
	}
	// A latch for writing is no conflict if it is this commit's own. Blocks
	// tend to write in the order they read, so the next write is tried first.
	next := t.writes.entries
	for _, r := range t.reads {
		switch s := r.cell.state(); {
		case s == r.edition:
		case s != r.edition|writing:
			return r.cell
		case len(next) > 0 && next[0].cell == r.cell:
			next = next[1:]
		case t.writes.search(r.cell) < 0:
			return r.cell
		}
	}
	return nil
}
