package purge

import (
	"slices"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/variable"
)

// A Horizon is one reading of the board.
type Horizon struct {
	pinned  []clock.Timestamp // sorted
	shelf   *shelf
	endless bool            // some attempt on the board pins Nowhere
	from    clock.Timestamp // any version current at or after it may be pinned too
	reuses  int             // how many more commits it may serve
}

// floorlessLag is how far behind the clock an attempt without a floor may
// start, beyond the clock's uncertainty, and still find its versions.
const floorlessLag = 500 * time.Millisecond

// scan reads the board, but for the pin of self, which may be nil. Whoever
// shows a pin after that takes a timestamp at or after from.
func (h *Horizon) scan(pg *Purger, self *Pin, from clock.Timestamp) {
	if tl := &pg.home.Time; tl.Floorless() {
		from = min(from, tl.Now().Add(-floorlessLag-2*tl.Uncertainty()))
	}
	h.pinned, h.from, h.endless = h.pinned[:0], from, false
	for _, p := range pg.pins.all() {
		if p == self || !p.warm.Load() || !p.isHeld() {
			continue
		}
		pinned, ok := p.appendTo(h.pinned)
		if !ok {
			h.from = clock.Zero
		}
		h.pinned, h.endless = pinned, h.endless || len(pinned) == len(h.pinned)
	}
	h.shelf = pg.pins.shelf.Load()
	if len(h.pinned) > 1 {
		slices.Sort(h.pinned)
	}
}

// needs says who may have pinned v.
func (h *Horizon) needs(v variable.Span) variable.Reader {
	r := h.shelf.reader(v)
	if r == variable.Nobody && (v.Until > h.from || anyIn(h.pinned, v.From, v.Until)) {
		return variable.Running
	}
	return r
}

func anyIn(sorted []clock.Timestamp, from, until clock.Timestamp) bool {
	if len(sorted) == 0 || sorted[len(sorted)-1] < from {
		return false
	}
	i, _ := slices.BinarySearch(sorted, from)
	return sorted[i] < until
}

// Refresh makes h hold for a commit that has its stamp, and reports whether any
// pin but self may need a version.
func (h *Horizon) Refresh(self *Pin) bool {
	pg := self.purger
	all := pg.pins.all()
	others := len(all) > 1 || len(all) == 1 && all[0] != self || pg.pins.shelf.Load() != nil
	return (others || pg.home.Time.Floorless()) && h.read(self, len(all))
}

// read scans a small board for every commit. A reading of a large one serves
// several, which then keep versions that a later reading purges.
func (h *Horizon) read(self *Pin, pins int) bool {
	const smallBoard = 16
	switch pg := self.purger; {
	case pins <= smallBoard:
		h.scan(pg, self, clock.Infinity)
		h.reuses = 0
	case h.reuses > 0:
		h.reuses--
	default:
		pg.tidyPinsIfDue()
		h.scan(pg, self, pg.home.Time.Snapshot())
		h.reuses = pins / 4
	}
	return h.from != clock.Infinity || len(h.pinned) > 0 || h.shelf != nil
}

// Retire keeps the newest version of a latched cell, which a commit is about to
// replace at until, if any pin but its own may need it.
func (h *Horizon) Retire(c *variable.Cell, until clock.Timestamp, self *Pin, lane int) {
	if h.needs(c.Span(until)) != variable.Nobody {
		c.Retire(until, h.needs)
		if self.purger.List(c.List(), lane); c.HasInitialPointer() {
			self.purger.countInitial()
		}
	}
}
