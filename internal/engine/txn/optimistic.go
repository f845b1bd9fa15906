package txn

// The fast path. An optimistic attempt keeps one invariant while its block
// runs: there was a moment, after trusted was sealed, when all it has read was
// the newest. A version that arrived by trusted was the newest then too.

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/purge"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
)

type optimisticState struct {
	openings  timeline.Openings // at that moment, or unsettled
	sealed    clock.Timestamp   // the last snapshot taken; it outlives the call
	markTo    clock.Timestamp   // the time of that moment, if reads are marked as they are made
	rechecked int               // reads checked again so far
	credit    int               // how many more long attempts are to drop anchor
	era       uint64            // of the last that did
	since     clock.Timestamp
	lasted    time.Duration
}

const (
	// fewReads is how many reads are cheaper to check again than to take a
	// snapshot for, which may write the shared clock.
	fewReads = 8

	// An anchor makes others mark their reads and keep old versions. So it is
	// only for attempts with many reads, while they would lose without it.
	manyReads, fullCredit = 32, 64

	// unsettled matches no count of openings, so that no read is waved through.
	unsettled = ^timeline.Openings(0)
)

func (t *Txn) beginOptimistic() {
	t.mode, t.quickWrites, t.unlogged, t.fast.rechecked = optimistic, shortLog, clock.Zero, 0
	t.pin.Cool()
	sealed, _ := t.rt.home.Time.Sealed()
	t.trusted = max(sealed, t.fast.sealed)
	if t.fast.openings = t.rt.home.Time.Openings(); t.fast.openings >= timeline.Anchored {
		t.markFromNow()
	}
}

func (t *Txn) markFromNow() {
	t.trusted, t.fast.openings, t.fast.markTo = untrusted, unsettled, t.rt.home.Time.Stamp()
}

// fewAndCurrent reports whether the reads are few, all still the newest, and in
// no danger that the attempt did not know of.
func (t *Txn) fewAndCurrent() bool {
	if len(t.reads) >= fewReads || t.rt.home.Time.Openings() != t.fast.openings {
		return false
	}
	for _, r := range t.reads {
		if r.cell.State() != r.state {
			return false
		}
	}
	return true
}

// readNewest reads c, moving the attempt forward in time if c is newer than it.
func (t *Txn) readNewest(c *variable.Cell) (variable.Value, uint64) {
	for {
		state := c.Settled()
		v := c.Value()
		if c.Arrived() > max(t.trusted, t.fast.sealed) && !t.fewAndCurrent() {
			if t.catchUp(c); t.mode == anchored {
				return t.readSnapshot(c)
			}
		}
		if t.trusted == untrusted {
			c.Mark(t.fast.markTo)
		}
		if c.State() == state {
			return v, state
		}
	}
}

// catchUp moves the attempt to the present, or throws if a read has changed. It
// also throws, blaming c, once catching up has cost several times the reads
// themselves, or a long scan behind a writer would be quadratic.
//
// An anchored attempt may commit under this one. The reads are marked against
// that, so that even an attempt that aborts has seen a point in the final order.
func (t *Txn) catchUp(c *variable.Cell) {
	tl, f := &t.rt.home.Time, &t.fast
	switch f.rechecked += len(t.reads); {
	case len(t.reads) < fewReads:
	case f.credit > 0 && !t.claimed:
		t.anchor()
		f.markTo = t.snapshot
	case f.rechecked > 16*len(t.reads)+1024:
		t.readConflict(c)
		t.throw()
	default:
		f.sealed = tl.Snapshot()
	}
	if t.mode == optimistic {
		t.trusted = max(t.trusted, f.sealed)
		if f.openings = tl.Openings(); f.openings >= timeline.Anchored {
			t.markFromNow()
		}
	}
	for _, r := range t.reads {
		if t.trusted == untrusted {
			r.cell.Mark(f.markTo)
		}
		if r.cell.State() != r.state && r.cell.Settled() != r.state {
			t.readConflict(r.cell)
			t.throw()
		}
	}
}

func (t *Txn) readConflict(c *variable.Cell) {
	if t.mode == optimistic && len(t.reads) >= manyReads && !t.claimed {
		t.fast.credit = fullCredit
	}
	t.conflict(stats.ReadAborts, c)
}

// commitOptimistic takes the write locks, then reads the clock, then covers
// the reads up to that time. The latches stand in for the write locks.
func (t *Txn) commitOptimistic() {
	if len(t.writes.entries) == 0 {
		// If no attempt was open at the moment when all the reads were the
		// newest, none can slip in under it.
		if t.mode == optimistic && t.fast.openings != 0 {
			if stale := t.coverReads(t.rt.home.Time.Stamp()); stale != nil {
				t.readConflict(stale)
			}
		} else if t.mode == anchored {
			t.fast.credit--
		}
		return
	}
	if !t.latchWrites() && !t.awaitPresent() {
		return
	}
	var stale *variable.Cell
	if t.mode == anchored {
		t.fast.credit--
		stale = t.coverReads(clock.Zero) // before marks for the present close the past
	}
	ts := t.rt.home.Time.Stamp()
	if stale == nil {
		stale = t.coverReads(ts)
	}
	switch {
	case stale == nil:
		t.install(ts, ts)
	case t.opened != 0 && !t.adrift() && len(t.reads) >= manyReads && t.commitAtAnchor():
		t.fast.credit = fullCredit
	default:
		t.unlatchWrites()
		t.readConflict(stale)
	}
}

// awaitPresent makes sure that the next stamp is above every lock on the
// written cells, which are latched, and stay so unless it fails. It seals past a
// lock that ends. For one that does not, it queues, which is no conflict.
func (t *Txn) awaitPresent() bool {
	for _, w := range t.writes.entries {
		if _, ok := t.holder.PassLocks(w.cell); !ok {
			t.unlatchWrites()
			t.close()
			t.pin.Set(purge.Nowhere, purge.Nowhere)
			t.wantWrites()
			if !t.claim(nil) {
				return false
			}
			t.latchWrites()
			return t.awaitPresent()
		}
	}
	return true
}

// coverReads makes the reads hold up to ts, or returns one that does not.
// With zero, it only checks that they are the newest.
func (t *Txn) coverReads(ts clock.Timestamp) (stale *variable.Cell) {
	if (t.rt.home.Time.Openings() != t.opened || t.adrift()) && ts != clock.Zero {
		for _, r := range t.reads {
			r.cell.Mark(ts)
		}
	}
	// A latch for writing is no conflict if it is this commit's own. Blocks
	// tend to write in the order they read, so the next write is tried first.
	next := t.writes.entries
	for _, r := range t.reads {
		switch s := r.cell.State(); {
		case s == r.state:
		case s != r.state|variable.Writing:
			return r.cell
		case len(next) > 0 && next[0].cell == r.cell:
			next = next[1:]
		case t.writes.search(r.cell) < 0:
			return r.cell
		}
	}
	return nil
}
