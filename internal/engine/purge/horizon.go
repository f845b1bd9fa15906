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
	current bool            // it holds for the commit in progress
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

// Expire is called by each commit, before Retire.
func (h *Horizon) Expire() { h.current = false }

// Retire keeps the newest version of a latched cell, which a commit is about to
// replace at until, if any pin but its own may need it.
func (h *Horizon) Retire(c *variable.Cell, until clock.Timestamp, self *Pin, lane int) {
	if !h.current {
		h.refresh(self)
	}
	if (until > h.from || len(h.pinned) > 0 || h.shelf != nil) && h.needs(c.Span(until)) != variable.Nobody {
		c.Retire(until, h.needs)
		if self.purger.List(c.List(), lane); c.HasInitialPointer() {
			self.purger.countInitial()
		}
	}
}

// refresh makes h hold for the commit in progress, which has
// its stamp. A small board is read by every commit. A reading of a large one
// serves several, which then keep versions that a later reading purges.
func (h *Horizon) refresh(self *Pin) {
	const smallBoard = 16
	pg := self.purger
	h.current = true
	switch all := pg.pins.all(); {
	case len(all) == 1 && all[0] == self && pg.pins.shelf.Load() == nil && !pg.home.Time.Floorless():
		h.pinned, h.shelf, h.from, h.reuses = h.pinned[:0], nil, clock.Infinity, 0
	case len(all) <= smallBoard:
		h.scan(pg, self, clock.Infinity)
		h.reuses = 0
	case h.reuses > 0:
		h.reuses--
	default:
		pg.tidyPinsIfDue()
		h.scan(pg, self, pg.home.Time.Snapshot())
		h.reuses = len(all) / 4
	}
}
