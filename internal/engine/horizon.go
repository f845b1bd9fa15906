package engine

import (
	"slices"
	"time"

	"github.com/mvtl/mvtl/clock"
)

// A horizon is one reading of the board.
type horizon struct {
	pinned  []clock.Timestamp // sorted
	shelved []clock.Timestamp // the same, but shared
	from    clock.Timestamp   // any version current at or after it may be pinned too
	current bool              // it holds for the commit in progress
	reuses  int               // how many more commits it may serve
}

// floorlessLag is how far behind the clock an attempt without a floor may
// start, beyond the clock's uncertainty, and still find its versions.
const floorlessLag = 500 * time.Millisecond

// scan reads the board, but for the pin of self, which may be nil. Whoever
// shows a pin after that takes a timestamp at or after from.
func (h *horizon) scan(rt *Runtime, self *Txn, from clock.Timestamp) {
	if rt.floorless {
		from = min(from, rt.time.source.Now().Add(-floorlessLag-2*rt.time.epsilon))
	}
	h.pinned, h.from = h.pinned[:0], from
	for _, t := range rt.pins.all() {
		if t == self || !t.pin.warm.Load() || !t.isPinned() {
			continue
		}
		var ok bool
		if h.pinned, ok = t.pin.appendTo(h.pinned); !ok {
			h.from = clock.Zero
		}
	}
	h.shelved = rt.pins.shelved().pinned
	if len(h.pinned) > 1 {
		slices.Sort(h.pinned)
	}
}

// needs reports whether a version that is current in [ts, until) may be pinned.
func (h *horizon) needs(ts, until clock.Timestamp) bool {
	return until > h.from || anyIn(h.pinned, ts, until) || anyIn(h.shelved, ts, until)
}

func anyIn(sorted []clock.Timestamp, from, until clock.Timestamp) bool {
	if len(sorted) == 0 || sorted[len(sorted)-1] < from {
		return false
	}
	i, _ := slices.BinarySearch(sorted, from)
	return sorted[i] < until
}

// refreshHorizon makes t's horizon hold for the commit in progress, which has
// its stamp. A small board is read by every commit. A reading of a large one
// serves several, which then keep versions that a later reading purges.
func (t *Txn) refreshHorizon() {
	const smallBoard = 16
	h := &t.horizon
	h.current = true
	switch n := len(t.rt.pins.all()); {
	case n <= smallBoard:
		h.scan(t.rt, t, clock.Infinity)
		h.reuses = 0
	case h.reuses > 0:
		h.reuses--
	default:
		t.rt.tidyPinsIfDue()
		h.scan(t.rt, t, t.rt.time.snapshot())
		h.reuses = n / 4
	}
}
