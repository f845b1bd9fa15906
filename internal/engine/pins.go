package engine

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/nanotime"
	"github.com/mvtl/mvtl/internal/step"
)

// A pin names up to two timestamps whose versions must not be purged. It counts
// while its Txn's status says so, and is left as it is otherwise.
type pin struct {
	first, second step.Int64 // second is set before first
	onBoard       step.Bool
	warm          step.Bool // used lately; if not, purgers leave the status unread
	lastSeen      uint64    // the Txn's attempt at the last tidying
}

// What a pin may hold in place of a timestamp.
const (
	nowhere clock.Timestamp = -1
	pending clock.Timestamp = -2 // its timestamps are being chosen: keep everything
)

// A pinBoard holds the Txns that have used their pins lately. The pins of
// stalled attempts move to a shelf, so that a commit need not visit each one.
type pinBoard struct {
	roster[*Txn]
	shelf step.Pointer[shelf] // set before its Txns leave the roster; nil if empty

	change   step.Mutex // guards onBoard, and keeps the runtime's place in awake in step
	nextTidy atomic.Int64
}

// A shelf is immutable. An entry may outlive its attempt until the next tidying.
type shelf struct {
	entries []shelved
	pinned  []clock.Timestamp // sorted
}

type shelved struct {
	txn     *Txn
	attempt uint64
	pinned  clock.Timestamp
}

func (s shelved) over() bool { return s.txn.attemptStatus() != s.attempt }

// attemptStatus is the same throughout an attempt, and differs between them.
func (t *Txn) attemptStatus() uint64 { return t.status.Load() &^ doomed }

// openPin makes purgers keep everything until the caller has taken its
// timestamps and set the pin.
func (t *Txn) openPin() {
	t.pin.first.Store(int64(pending))
	t.showPin()
}

// showPin makes purgers heed t's pin.
func (t *Txn) showPin() {
	if t.pinHeat == 0 {
		t.pin.warm.Store(true)
	}
	t.pinHeat = 3
	if s := t.status.Load(); s&pinned == 0 {
		t.status.Store(s | pinned)
	}
	if !t.pin.onBoard.Load() {
		t.boardPin()
	}
}

// coolPin is called by an attempt that needs no pin. It waits for a few in a
// row, so that taking turns with views costs no stores.
func (t *Txn) coolPin() {
	if t.pinHeat > 0 {
		if t.pinHeat--; t.pinHeat == 0 {
			t.pin.warm.Store(false)
		}
	}
}

func (t *Txn) boardPin() {
	board := &t.rt.pins
	board.change.Lock()
	if !t.pin.onBoard.Load() {
		if board.empty() {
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

// appendTo adds the pin's timestamps to list, unless they are pending.
func (p *pin) appendTo(list []clock.Timestamp) (_ []clock.Timestamp, ok bool) {
	first := clock.Timestamp(p.first.Load())
	if first == pending || first == nowhere {
		return list, first == nowhere
	}
	if second := clock.Timestamp(p.second.Load()); second != nowhere {
		return append(list, first, second), true
	}
	return append(list, first), true
}

func (b *pinBoard) shelved() shelf {
	if s := b.shelf.Load(); s != nil {
		return *s
	}
	return shelf{}
}

func (b *pinBoard) empty() bool { return len(b.all()) == 0 && b.shelf.Load() == nil }

func (b *pinBoard) inUse() bool {
	return slices.ContainsFunc(b.all(), (*Txn).isPinned) ||
		slices.ContainsFunc(b.shelved().entries, func(s shelved) bool { return !s.over() })
}

// tidyPinsIfDue tidies a crowded board, for a small share of the time at most.
func (rt *Runtime) tidyPinsIfDue() {
	board := &rt.pins
	pins := len(board.all()) + len(board.shelved().entries)
	interval := 2*time.Millisecond + time.Duration(pins)*10*time.Microsecond
	now, due := nanotime.Now(), board.nextTidy.Load()
	if now >= due && board.nextTidy.CompareAndSwap(due, now+int64(interval)) {
		rt.tidyPins()
	}
}

// tidyPins takes the unused pins off the board, shelves those of attempts that
// were running last time too, and reports whether any are left.
func (rt *Runtime) tidyPins() bool {
	board := &rt.pins
	board.change.Lock()
	defer board.change.Unlock()
	entries := slices.DeleteFunc(slices.Clone(board.shelved().entries), shelved.over)
	var staying []*Txn
	for _, t := range board.all() {
		// The mirror of showPin: at least one of the two sees the other's store.
		t.pin.onBoard.Store(false)
		attempt := t.attemptStatus()
		if attempt&pinned == 0 {
			continue
		}
		timestamps, ok := t.pin.appendTo(nil)
		if ok && attempt == t.pin.lastSeen {
			if len(timestamps) == 0 {
				timestamps = append(timestamps, nowhere) // it still counts as in use
			}
			for _, ts := range timestamps {
				entries = append(entries, shelved{t, attempt, ts})
			}
			continue
		}
		t.pin.lastSeen = attempt
		t.pin.onBoard.Store(true)
		staying = append(staying, t)
	}
	board.shelf.Store(newShelf(entries))
	board.members.Store(&staying)
	if !board.empty() {
		return true
	}
	awake.removeFunc(func(r *Runtime) bool { return r == rt })
	return false
}

func newShelf(entries []shelved) *shelf {
	if len(entries) == 0 {
		return nil
	}
	s := &shelf{entries: entries}
	for _, e := range entries {
		s.pinned = append(s.pinned, e.pinned)
	}
	slices.Sort(s.pinned)
	return s
}
