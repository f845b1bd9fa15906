package engine

import "github.com/mvtl/mvtl/clock"

type viewState struct {
	snapshot clock.Timestamp
	marking  bool // someone could write below the snapshot, so reads are frozen
}

// untrusted sends every read down the slow path.
const untrusted clock.Timestamp = -1

func (t *Txn) beginView() {
	t.mode, t.quickWrites = viewing, 0
	t.showPin()
	// If time has stood still since this Txn's last view, the pin is right already.
	snapshot, stamped := t.rt.time.shared.Peek()
	if stamped || t.rt.time.local != nil || !t.pin.holds(snapshot, nowhere) {
		t.openPin()
		snapshot = t.rt.time.snapshot()
		t.pin.set(snapshot, nowhere)
	}
	t.view = viewState{snapshot, t.rt.pastIsOpen()}
	t.trusted = snapshot
	if t.view.marking {
		t.trusted = untrusted
	}
}

// readSnapshot reads the version of c that is current at the view's snapshot.
func (t *Txn) readSnapshot(c *Cell) Value {
	at := t.view.snapshot
	seen := c.settledState()
	if v := c.value(); clock.Timestamp(c.arrived.Load()) <= at {
		if t.view.marking {
			c.mark(at)
		}
		if c.state() == seen {
			t.logRead(c, seen)
			return v
		}
	}

	c.latch(latched)
	v, ok := c.versionAt(at)
	if ok && t.view.marking {
		c.freezeReads(v.ts, at)
	}
	seen = c.editionOf(&v)
	c.unlatch()
	if !ok || v.until <= at {
		panic("stm: internal error: a version that a View needs was purged")
	}
	t.logRead(c, seen)
	return v.value
}

// editionOf returns what the read log should say of a version of a latched cell.
func (c *Cell) editionOf(v *version) uint64 {
	if v.until != clock.Infinity {
		return superseded
	}
	return c.state()
}
