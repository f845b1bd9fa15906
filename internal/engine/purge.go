package engine

// Purging (the paper's §6). A commit keeps the version it replaces only if a
// pin may need it. The janitor comes back for those, on a timer that runs only
// while there are old versions, pins, or Txns to let go of.

import (
	"runtime"
	"slices"
	"time"
	"weak"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

const sweepInterval = 200 * time.Millisecond

type janitor struct {
	called step.Bool // a sweep is on its way

	mu      step.Mutex // held during a sweep
	lastNow clock.Timestamp

	// The cells that still had pinned versions at the last sweep. Holding them
	// weakly lets the program drop variables while a transaction is stalled.
	// The pointer is to the annex, since weak pointers into one large slice of
	// cells would take quadratic time to make.
	pinned []weak.Pointer[annex]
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
	if x := c.annex; x.listed == nil {
		x.listed = c
		t.rt.lanes[t.lane].list(x)
	}
	t.rt.callJanitor()
}

func (l *lane) list(x *annex) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listed = append(l.listed, x)
}

func (l *lane) takeListed() []*annex {
	l.mu.Lock()
	defer l.mu.Unlock()
	listed := l.listed
	l.listed = nil
	return listed
}

func (rt *Runtime) callJanitor() {
	if step.Explored || rt.janitor.called.Load() || !rt.janitor.called.CompareAndSwap(false, true) {
		return
	}
	// In a synctest bubble, where the time has no monotonic reading, a timer
	// would stop with the bubble. The collector runs cleanups outside any.
	if now := time.Now(); now == now.Round(0) { //nolint:staticcheck // Equal would ignore that reading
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
	again = rt.tidyPins()
	var h horizon
	h.scan(rt, nil, rt.time.snapshot())
	j.pinned = slices.DeleteFunc(j.pinned, func(p weak.Pointer[annex]) bool {
		x := p.Value()
		return x == nil || !x.sweep(&h)
	})
	if len(j.pinned) == 0 {
		j.pinned = nil
	}
	for i := range rt.lanes {
		for _, x := range rt.lanes[i].takeListed() {
			if x.sweep(&h) {
				j.pinned = append(j.pinned, weak.Make(x))
			}
		}
	}
	left := len(j.pinned) > 0
	if rt.floorless {
		// Versions expire by the clock, so none will while it stands still.
		now := rt.time.source.Now()
		left, j.lastNow = left && now != j.lastNow, now
	}
	rt.tidyTxns()
	return again || left
}

// sweep prunes a listed annex, and reports whether it stays listed.
func (x *annex) sweep(h *horizon) bool {
	c := x.listed // only a sweep changes it once it is set
	c.latch(latched)
	defer c.unlatch()
	if x.prune(h); len(x.old) > 0 {
		return true
	}
	x.listed = nil
	c.shrink(nil)
	return false
}
