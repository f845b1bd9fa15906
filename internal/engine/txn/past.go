package txn

// Reading at a snapshot, which takes no locks and cannot fail. A View does
// nothing else. An optimistic attempt may drop anchor and go on that way, and
// so may a locking attempt whose one candidate is its floor.

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/purge"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/intervals"
)

// untrusted sends every read down the slow path.
const untrusted clock.Timestamp = -1

func (t *Txn) beginView() {
	t.mode, t.quickWrites, t.fast.openings = viewing, 0, unsettled
	if at := t.options.at; at != nil {
		t.snapshot = at.ts // a pin of its own would keep what that one has given up
	} else {
		t.pin.Show()
		// If time has stood still since this Txn's last view, the pin is right already.
		snapshot, latest := t.rt.home.Time.Sealed()
		if !latest || !t.pin.Holds(snapshot, purge.ReadOnly) {
			t.pin.Open()
			snapshot = t.rt.home.Time.Snapshot()
			t.pin.Set(snapshot, purge.ReadOnly)
		}
		t.snapshot = snapshot
	}
	t.trusted, t.unlogged = untrusted, clock.Zero
	t.trustIfAlone()
}

// trustIfAlone lets reads skip their marks once no other attempt is open. One
// that opens later has a floor above the snapshot.
func (t *Txn) trustIfAlone() {
	if t.rt.home.Time.Openings() == t.opened && !t.adrift() {
		if t.trusted = t.snapshot; t.logsNothing() {
			t.unlogged = t.snapshot + 1
		}
	}
}

// logsNothing holds for a View until it calls Retry, since only that needs a log.
func (t *Txn) logsNothing() bool { return t.mode == viewing && !t.retried }

// dueForALook spaces out the looks at the openings, whose line others write.
func (t *Txn) dueForALook() bool { return len(t.reads)%16 == 0 }

func (t *Txn) readSnapshot(c *variable.Cell) (variable.Value, uint64) {
	if t.trusted == untrusted && t.dueForALook() {
		t.trustIfAlone()
	}
	v, state, ok := c.ReadAt(t.snapshot, t.trusted == untrusted)
	if !ok {
		t.conflict(stats.ReadAborts, c)
		t.throw()
	}
	// With one old version in the log, more entries could change neither a commit
	// nor a Retry. A rerun keeps its log for claiming, and a write ends this too.
	if state == variable.Superseded && t.trusted != untrusted && t.streak == 0 && len(t.writes.entries) == 0 && len(t.reads) >= manyReads {
		t.unlogged, t.quickWrites = t.snapshot+1, 0
	}
	return v, state
}

// open lets the attempt commit in the past, from its floor on. It reads just
// below the floor, so its own marks are never in its way.
func (t *Txn) open(o timeline.Openings) (now clock.Timestamp) {
	t.opened, t.customised, t.fast.openings = o, true, unsettled
	if tl := &t.rt.home.Time; o == timeline.Anchored {
		t.fast.era, t.fast.since = tl.Anchor(min(shortestLife+4*t.fast.lasted, longestLife))
	} else {
		tl.Open()
	}
	t.pin.Open()
	now, t.fix = t.rt.home.Time.Fix()
	t.snapshot, t.trusted, t.unlogged = t.fix.Floor-1, untrusted, clock.Zero
	return now
}

func (t *Txn) close() {
	switch t.opened {
	case timeline.Locking:
		t.rt.home.Time.Close()
	case timeline.Anchored:
		t.rt.home.Time.Weigh(t.fast.era)
		t.fast.lasted = time.Duration(t.rt.home.Time.Now() - t.fast.since)
	default:
	}
	t.opened = 0
}

// A new anchor cuts loose those that have lasted several times as long as its
// own last one. They have lost their processors, and cost everyone marks.
const shortestLife, longestLife = 100 * time.Microsecond, time.Second

// adrift reports whether the attempt's anchor has been cut.
func (t *Txn) adrift() bool {
	return t.opened == timeline.Anchored && t.rt.home.Time.Era() != t.fast.era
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
