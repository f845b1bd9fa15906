package engine

import (
	"slices"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

// A pin names one or two timestamps whose versions must not be purged.
type pin struct {
	first  step.Int64 // a state, or a timestamp plus one
	second step.Int64 // a timestamp plus one, or zero; set before first
	_      padding
}

const (
	offBoard = 0  // purgers do not look at it
	unpinned = -1 // on the board, so that the next use takes no lock
	pending  = -2 // its timestamps are being chosen: keep everything
)

// A pinBoard holds the pins that have been used lately.
type pinBoard struct {
	roster[*pin]
	change step.Mutex // keeps the roster and the runtime's place in awake in step
}

// announce makes t's pin pending. The caller then takes its timestamp.
func (t *Txn) announce() {
	if t.pin.first.CompareAndSwap(unpinned, pending) {
		return
	}
	board := &t.rt.pins
	board.change.Lock()
	t.pin.first.Store(pending)
	if len(board.all()) == 0 {
		awake.add(t.rt)
	}
	board.add(t.pin)
	board.change.Unlock()
	t.rt.callJanitor()
}

func (p *pin) set(first, second clock.Timestamp) {
	if second == first {
		second = -1
	}
	if p.second.Load() != int64(second+1) {
		p.second.Store(int64(second + 1))
	}
	p.first.Store(int64(first + 1))
}

func (p *pin) inUse() bool {
	first := p.first.Load()
	return first != offBoard && first != unpinned
}

func (p *pin) clear() {
	if p.inUse() {
		p.first.Store(unpinned)
	}
}

func (b *pinBoard) inUse() bool { return slices.ContainsFunc(b.all(), (*pin).inUse) }

// tidyPins takes the unused pins off the board, and reports whether any are left.
func (rt *Runtime) tidyPins() bool {
	board := &rt.pins
	board.change.Lock()
	defer board.change.Unlock()
	board.removeFunc(func(p *pin) bool { return p.first.CompareAndSwap(unpinned, offBoard) })
	if len(board.all()) > 0 {
		return true
	}
	awake.removeFunc(func(r *Runtime) bool { return r == rt })
	return false
}

// A horizon is one reading of the board.
type horizon struct {
	pinned  []clock.Timestamp // sorted
	from    clock.Timestamp   // any version current at or after it may be pinned too
	current bool              // it holds for the commit in progress
	reuses  int               // how many more commits it may serve
}

// floorlessLag is how far behind the clock an attempt without a floor may
// start, beyond the clock's uncertainty, and still find its versions.
const floorlessLag = 500 * time.Millisecond

// scan reads the board. Whoever announces after that takes a timestamp at or
// after from.
func (h *horizon) scan(rt *Runtime, from clock.Timestamp) {
	if rt.floorless {
		from = min(from, rt.time.source.Now().Add(-floorlessLag-2*rt.time.epsilon))
	}
	h.pinned, h.from = h.pinned[:0], from
	for _, p := range rt.pins.all() {
		if first := p.first.Load(); first == pending {
			h.from = clock.Zero
		} else if first > 0 {
			h.pinned = append(h.pinned, clock.Timestamp(first-1))
			if second := p.second.Load(); second > 0 {
				h.pinned = append(h.pinned, clock.Timestamp(second-1))
			}
		}
	}
	if len(h.pinned) > 1 {
		slices.Sort(h.pinned)
	}
}

// needs reports whether a version that is current in [ts, until) may be pinned.
func (h *horizon) needs(ts, until clock.Timestamp) bool {
	if until > h.from {
		return true
	}
	i, _ := slices.BinarySearch(h.pinned, ts)
	return i < len(h.pinned) && h.pinned[i] < until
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
		h.scan(t.rt, clock.Infinity)
		h.reuses = 0
	case h.reuses > 0:
		h.reuses--
	default:
		h.scan(t.rt, t.rt.time.snapshot())
		h.reuses = n / 4
	}
}
