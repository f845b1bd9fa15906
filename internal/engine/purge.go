package engine

// Purging (the paper's §6). A commit keeps the version it replaces only if a
// pin may need it. The janitor comes back for those, on a timer that runs only
// while there are old versions or pins.

import (
	"runtime"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

const sweepInterval = 200 * time.Millisecond

type janitor struct {
	called step.Bool // a sweep is on its way

	mu      step.Mutex // held during a sweep
	lastNow clock.Timestamp
}

// retire is called on a latched cell whose newest version ends at until.
func (t *Txn) retire(c *Cell, until clock.Timestamp) {
	if !t.horizon.current {
		t.refreshHorizon()
	}
	if !t.horizon.needs(c.ts, until) {
		return
	}
	if x := c.annex; x != nil && len(x.old) > 0 && len(x.old) >= x.pruneAt {
		x.prune(&t.horizon)
	}
	c.retire(until, &t.spares)
	t.list(c)
}

// list has the janitor visit a latched cell.
func (t *Txn) list(c *Cell) {
	if !c.annex.listed {
		c.annex.listed = true
		t.rt.lanes[t.lane].relist(c)
	}
	t.rt.callJanitor()
}

func (l *lane) relist(cells ...*Cell) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listed = append(l.listed, cells...)
}

func (l *lane) takeListed() []*Cell {
	l.mu.Lock()
	defer l.mu.Unlock()
	cells := l.listed
	l.listed = nil
	return cells
}

func (rt *Runtime) callJanitor() {
	if step.Explored || rt.janitor.called.Load() || !rt.janitor.called.CompareAndSwap(false, true) {
		return
	}
	// In a synctest bubble, where the time has no monotonic reading, a timer
	// would stop with the bubble. The collector runs cleanups outside any.
	if now := time.Now(); now == now.Round(0) { //nolint:staticcheck,revive // Equal would ignore that reading
		runtime.AddCleanup(new(*byte), (*Runtime).runJanitor, rt)
		return
	}
	time.AfterFunc(sweepInterval, rt.runJanitor)
}

func (rt *Runtime) runJanitor() {
	rt.janitor.called.Store(false)
	if rt.Sweep() {
		rt.callJanitor()
	}
}

// Sweep purges every version that is not pinned, and reports whether a later
// sweep could find more to do.
func (rt *Runtime) Sweep() (again bool) {
	j := &rt.janitor
	j.mu.Lock()
	defer j.mu.Unlock()
	var h horizon
	h.scan(rt, rt.time.snapshot())
	for i := range rt.lanes {
		cells := rt.lanes[i].takeListed()
		kept := cells[:0]
		for _, c := range cells {
			if c.sweep(&h) {
				kept = append(kept, c)
			}
		}
		rt.lanes[i].relist(kept...)
		again = again || len(kept) > 0
	}
	if rt.floorless {
		// Versions expire by the clock, so none will while it stands still.
		now := rt.time.source.Now()
		again, j.lastNow = again && now != j.lastNow, now
	}
	return rt.tidyPins() || again
}

// sweep prunes a listed cell, and reports whether it stays listed.
func (c *Cell) sweep(h *horizon) bool {
	c.latch(latched)
	defer c.unlatch()
	x := c.annex
	x.prune(h)
	x.listed = len(x.old) > 0
	c.shrink(nil)
	return x.listed
}
