package txn

// Reading at a snapshot, which takes no locks and cannot fail. A View does
// nothing else. An optimistic attempt may drop anchor and go on that way, and
// so may a locking attempt whose one candidate is its floor.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/purge"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/intervals"
)

// untrusted sends every read down the slow path.
const untrusted clock.Timestamp = -1

func (t *Txn) beginView() {
	t.mode, t.quickWrites, t.fast.openings = viewing, 0, unsettled
	t.pin.Show()
	// If time has stood still since this Txn's last view, the pin is right already.
	snapshot, latest := t.rt.home.Time.Sealed()
	if !latest || !t.pin.Holds(snapshot, purge.Nowhere) {
		t.pin.Open()
		snapshot = t.rt.home.Time.Snapshot()
		t.pin.Set(snapshot, purge.Nowhere)
	}
	t.snapshot, t.trusted = snapshot, untrusted
	t.trustIfAlone()
}

// trustIfAlone lets reads skip their marks once no other attempt is open. One
// that opens later has a floor above the snapshot.
func (t *Txn) trustIfAlone() {
	if t.rt.home.Time.Openings() == t.opened {
		t.trusted = t.snapshot
	}
}

// dueForALook spaces out the looks at the openings, whose line others write.
func (t *Txn) dueForALook() bool { return len(t.reads)%16 == 0 }

func (t *Txn) readSnapshot(c *variable.Cell) (variable.Value, uint64) {
	if t.trusted == untrusted && t.dueForALook() {
		t.trustIfAlone()
	}
	return c.ReadAt(t.snapshot, t.trusted == untrusted)
}

// open lets the attempt commit in the past, from its floor on. It reads just
// below the floor, so its own marks are never in its way.
func (t *Txn) open(o timeline.Openings) (now clock.Timestamp) {
	t.opened, t.customised, t.fast.openings = o, true, unsettled
	t.rt.home.Time.Open(o)
	t.pin.Open()
	now, t.fix = t.rt.home.Time.Fix()
	t.snapshot, t.trusted = t.fix.Floor-1, untrusted
	return now
}

func (t *Txn) close() {
	if t.opened != 0 {
		t.rt.home.Time.Close(t.opened)
		t.opened = 0
	}
}

// anchor has an optimistic attempt go on at a snapshot. The caller must then
// check that what it has read is still the newest.
func (t *Txn) anchor() {
	t.mode = anchored
	t.open(timeline.Anchored)
	t.pin.Set(t.snapshot, purge.Nowhere)
	t.trustIfAlone()
}

// commitAtAnchor commits at the floor, if nobody has read or locked what the
// attempt wrote since. The written cells are latched.
func (t *Txn) commitAtAnchor() bool {
	floor := intervals.Point(t.snapshot + 1)
	for _, w := range t.writes.entries {
		if t.holder.Available(w.cell, floor).Empty() {
			return false
		}
	}
	t.install(floor.Min(), t.rt.home.Time.Stamp())
	return true
}
