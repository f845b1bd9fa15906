// Package purge drops the versions that nobody can read (the paper's §6). A
// commit keeps the version it replaces only if a pin may need it. Sweeps come
// back for those, on a timer that runs only while something changes.
package purge

import (
	"maps"
	"runtime"
	"slices"
	"time"
	"weak"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/nanotime"
	"github.com/mvtl/mvtl/internal/step"
)

const sweepInterval = 200 * time.Millisecond

// A Purger has the pins and the old versions of one runtime.
type Purger struct {
	home   *variable.Home
	pins   pinBoard
	lanes  []lane
	tidy   func() (again bool)
	called step.Bool // a sweep is on its way
	_      step.Padding

	mu       step.Mutex // held during a sweep
	lastNow  clock.Timestamp
	previous clock.Timestamp   // a snapshot from before the last sweep
	listed   []*variable.Annex // by the last sweep
	parked   map[variable.Reader]parked
}

// parked has the cells with a version for one stalled pin. Holding them weakly
// lets the program drop variables meanwhile. The pointer is to the annex, since
// weak pointers into one large slice of cells would take quadratic time to make.
type parked struct {
	annexes   []weak.Pointer[variable.Annex]
	compactAt int
}

// A lane holds the annexes that one processor has listed since the last sweep.
type lane struct {
	mu     step.Mutex
	listed []*variable.Annex
	_      step.Padding
}

// Init prepares pg. Each sweep ends by calling tidy.
func (pg *Purger) Init(home *variable.Home, lanes int, tidy func() (again bool)) {
	pg.home, pg.lanes, pg.tidy = home, make([]lane, lanes), tidy
}

// List has a sweep visit x, unless it is nil.
func (pg *Purger) List(x *variable.Annex, lane int) {
	if l := &pg.lanes[lane]; x != nil {
		l.mu.Lock()
		l.listed = append(l.listed, x)
		l.mu.Unlock()
	}
	pg.Call()
}

func (l *lane) take() []*variable.Annex {
	l.mu.Lock()
	defer l.mu.Unlock()
	listed := l.listed
	l.listed = nil
	return listed
}

// Call makes sure that a sweep is on its way.
func (pg *Purger) Call() {
	if step.Explored || pg.Called() || !pg.called.CompareAndSwap(false, true) {
		return
	}
	// A timer would stop with the bubble. The collector runs cleanups outside any.
	if nanotime.InBubble() {
		runtime.AddCleanup(new(*byte), (*Purger).run, pg)
		return
	}
	time.AfterFunc(sweepInterval, pg.run)
}

// Called reports whether a sweep is on its way.
func (pg *Purger) Called() bool { return pg.called.Load() }

func (pg *Purger) run() {
	pg.called.Store(false)
	if pg.Sweep() {
		pg.Call()
	}
}

// Sweep purges every version that is not pinned, and reports whether a later
// sweep could find more to do.
func (pg *Purger) Sweep() (again bool) {
	pg.mu.Lock()
	defer pg.mu.Unlock()
	before := pg.home.Time.Snapshot()
	again = pg.tidyPins(false)
	var h Horizon
	h.scan(pg, nil, before)
	s := variable.Sweeper{Needs: h.needs, Park: pg.park, Settled: pg.settled(&h)}
	pg.previous = before

	var next []*variable.Annex
	visit := func(x *variable.Annex, wasListed bool) {
		if x != nil && s.Visit(x, wasListed) {
			next = append(next, x)
		}
	}
	for _, r := range slices.Sorted(maps.Keys(pg.parked)) {
		if !h.shelf.has(r) {
			for _, p := range pg.parked[r].annexes {
				visit(p.Value(), false)
			}
			delete(pg.parked, r)
		}
	}
	if len(pg.parked) == 0 {
		pg.parked = nil
	}
	for _, x := range pg.listed {
		visit(x, true)
	}
	for i := range pg.lanes {
		for _, x := range pg.lanes[i].take() {
			visit(x, true)
		}
	}
	pg.listed = next

	left := len(next) > 0
	if pg.home.Time.Floorless() {
		// Versions expire by the clock, so none will while it stands still.
		now := pg.home.Time.Now()
		left, pg.lastNow = left && now != pg.lastNow, now
	}
	return pg.tidy() || again || left
}

// settled returns a time before every running attempt that pins Nowhere. One
// that began before the last sweep would be on the shelf by now.
func (pg *Purger) settled(h *Horizon) clock.Timestamp {
	switch {
	case h.shelf != nil && h.shelf.endless:
		return clock.Zero
	case h.endless:
		return pg.previous
	default:
		return h.from
	}
}

func (pg *Purger) park(r variable.Reader, x *variable.Annex) {
	if pg.parked == nil {
		pg.parked = make(map[variable.Reader]parked)
	}
	p := pg.parked[r]
	if p.annexes = append(p.annexes, weak.Make(x)); len(p.annexes) > p.compactAt {
		p.annexes = slices.DeleteFunc(p.annexes, func(p weak.Pointer[variable.Annex]) bool { return p.Value() == nil })
		p.compactAt = 2*len(p.annexes) + 256
	}
	pg.parked[r] = p
}
