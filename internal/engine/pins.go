package engine

import (
	"slices"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

// A pin names up to two timestamps whose versions must not be purged. It counts
// while its Txn's status says so, and is left as it is otherwise.
type pin struct {
	first, second step.Int64 // second is set before first
	onBoard       step.Bool
}

// What a pin may hold in place of a timestamp.
const (
	nowhere clock.Timestamp = -1
	pending clock.Timestamp = -2 // its timestamps are being chosen: keep everything
)

// A pinBoard holds the Txns that have used their pins lately.
type pinBoard struct {
	roster[*Txn]
	change step.Mutex // guards onBoard, and keeps the runtime's place in awake in step
}

// showPin makes purgers heed t's pin. The caller then takes its timestamp.
func (t *Txn) showPin() {
	if s := t.status.Load(); s&pinned == 0 {
		t.status.Store(s | pinned)
	}
	if !t.pin.onBoard.Load() {
		t.boardPin()
	}
}

func (t *Txn) boardPin() {
	board := &t.rt.pins
	board.change.Lock()
	if !t.pin.onBoard.Load() {
		if len(board.all()) == 0 {
			awake.add(t.rt)
		}
		board.add(t)
		t.pin.onBoard.Store(true)
	}
	board.change.Unlock()
	t.rt.callJanitor()
}

func (p *pin) set(first, second clock.Timestamp) {
	if p.second.Load() != int64(second) {
		p.second.Store(int64(second))
	}
	p.first.Store(int64(first))
}

func (p *pin) holds(first, second clock.Timestamp) bool {
	return p.first.Load() == int64(first) && p.second.Load() == int64(second)
}

func (t *Txn) isPinned() bool { return t.status.Load()&pinned != 0 }

func (b *pinBoard) inUse() bool { return slices.ContainsFunc(b.all(), (*Txn).isPinned) }

// tidyPins takes the unused pins off the board, and reports whether any are left.
func (rt *Runtime) tidyPins() bool {
	board := &rt.pins
	board.change.Lock()
	defer board.change.Unlock()
	board.removeFunc(func(t *Txn) bool {
		// The mirror of showPin: at least one of the two sees the other's store.
		t.pin.onBoard.Store(false)
		if !t.isPinned() {
			return true
		}
		t.pin.onBoard.Store(true)
		return false
	})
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

// scan reads the board, but for the pin of self, which may be nil. Whoever
// shows a pin after that takes a timestamp at or after from.
func (h *horizon) scan(rt *Runtime, self *Txn, from clock.Timestamp) {
	if rt.floorless {
		from = min(from, rt.time.source.Now().Add(-floorlessLag-2*rt.time.epsilon))
	}
	h.pinned, h.from = h.pinned[:0], from
	for _, t := range rt.pins.all() {
		if t == self || !t.isPinned() {
			continue
		}
		if first := clock.Timestamp(t.pin.first.Load()); first == pending {
			h.from = clock.Zero
		} else if first != nowhere {
			h.pinned = append(h.pinned, first)
			if second := clock.Timestamp(t.pin.second.Load()); second != nowhere {
				h.pinned = append(h.pinned, second)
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
	if len(h.pinned) == 0 {
		return false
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
		h.scan(t.rt, t, clock.Infinity)
		h.reuses = 0
	case h.reuses > 0:
		h.reuses--
	default:
		h.scan(t.rt, t, t.rt.time.snapshot())
		h.reuses = n / 4
	}
}
