// Package purge drops the versions that nobody can read (the paper's §6). A
// commit keeps the version it replaces only if a pin may need it. Sweeps come
// back for those, on a timer that runs only while there is something to do.
package purge

import (
	"runtime"
	"slices"
	"time"
	"weak"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/step"
)

const sweepInterval = 200 * time.Millisecond

// A Purger has the pins and the old versions of one runtime.
type Purger struct {
	home   *variable.Home
	pins   pinBoard
	lanes  []lane
	tidy   func()
	called step.Bool // a sweep is on its way
	_      step.Padding

	mu      step.Mutex // held during a sweep
	lastNow clock.Timestamp

	// The cells that still had pinned versions at the last sweep. Holding them
	// weakly lets the program drop variables while a transaction is stalled.
	// The pointer is to the annex, since weak pointers into one large slice of
	// cells would take quadratic time to make.
	pinned []weak.Pointer[variable.Annex]
}

// A lane holds the annexes that one processor has listed since the last sweep.
type lane struct {
	mu     step.Mutex
	listed []*variable.Annex
	_      step.Padding
}

// Init prepares pg. Each sweep ends by calling tidy.
func (pg *Purger) Init(home *variable.Home, lanes int, tidy func()) {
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
	if step.Explored || pg.called.Load() || !pg.called.CompareAndSwap(false, true) {
		return
	}
	// In a synctest bubble, where the time has no monotonic reading, a timer
	// would stop with the bubble. The collector runs cleanups outside any.
	if now := time.Now(); now == now.Round(0) { //nolint:staticcheck // Equal would ignore that reading
		runtime.AddCleanup(new(*byte), (*Purger).run, pg)
		return
	}
	time.AfterFunc(sweepInterval, pg.run)
}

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
	again = pg.tidyPins()
	var h Horizon
	h.scan(pg, nil, pg.home.Time.Snapshot())
	pg.pinned = slices.DeleteFunc(pg.pinned, func(p weak.Pointer[variable.Annex]) bool {
		x := p.Value()
		return x == nil || !x.Sweep(h.needs)
	})
	if len(pg.pinned) == 0 {
		pg.pinned = nil
	}
	for i := range pg.lanes {
		for _, x := range pg.lanes[i].take() {
			if x.Sweep(h.needs) {
				pg.pinned = append(pg.pinned, weak.Make(x))
			}
		}
	}
	left := len(pg.pinned) > 0
	if pg.home.Time.Floorless() {
		// Versions expire by the clock, so none will while it stands still.
		now := pg.home.Time.Now()
		left, pg.lastNow = left && now != pg.lastNow, now
	}
	pg.tidy()
	return again || left
}
