package purge

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/nanotime"
	"github.com/mvtl/mvtl/internal/step"
)

// Held is the bit of a status that makes its pin count. The bits above it differ
// from one attempt to the next, and those below mean nothing here.
const Held = 1 << 2

// A Pin names up to two timestamps whose versions must not be purged. It counts
// while its owner's status says so, and is left as it is otherwise.
type Pin struct {
	purger        *Purger
	status        *step.Uint64
	first, second step.Int64 // second is set before first
	onBoard       step.Bool
	warm          step.Bool // used lately; if not, purgers leave the status unread
	lastSeen      uint64    // the attempt at the last tidying
	_             [64]byte
	heat          int // attempts without it until it is no longer warm
}

// What a pin may hold in place of a timestamp.
const (
	Nowhere clock.Timestamp = -1
	pending clock.Timestamp = -2 // its timestamps are being chosen: keep everything

	// ReadOnly, as the second, says that the owner will write nothing.
	ReadOnly clock.Timestamp = -3
)

// A pinBoard holds the pins that have been used lately.
type pinBoard struct {
	roster[*Pin]

	// Both are set before their pins leave the roster.
	shelved roster[shelved]
	shelf   step.Pointer[shelf]

	change   step.Mutex // guards onBoard, and keeps the runtime's place in awake in step
	nextTidy atomic.Int64
	_        step.Padding
	initials atomic.Int64 // initial values kept since the last flood
}

// Init prepares p, for an owner with that status.
func (p *Pin) Init(pg *Purger, status *step.Uint64) { p.purger, p.status = pg, status }

func (p *Pin) attempt() uint64 { return p.status.Load() &^ (Held - 1) }

// Open makes purgers keep everything until the caller has taken its timestamps
// and called Set.
func (p *Pin) Open() {
	p.first.Store(int64(pending))
	p.Show()
}

// Show makes purgers heed p.
func (p *Pin) Show() {
	if p.heat == 0 {
		p.warm.Store(true)
	}
	p.heat = 3
	if s := p.status.Load(); s&Held == 0 {
		p.status.Store(s | Held)
	}
	if !p.onBoard.Load() {
		p.board()
	}
}

// Cool is called by an attempt that needs no pin. It waits for a few in a row,
// so that taking turns with views costs no stores.
func (p *Pin) Cool() {
	if p.heat > 0 {
		if p.heat--; p.heat == 0 {
			p.warm.Store(false)
		}
	}
}

// Dropped is called once the owner's status has stopped holding p. No timer
// runs for a pin that is on the shelf, so this is what sets off its sweep.
func (p *Pin) Dropped() {
	if !p.onBoard.Load() {
		p.purger.Call()
	}
}

func (p *Pin) board() {
	board := &p.purger.pins
	board.change.Lock()
	if !p.onBoard.Load() {
		if board.empty() {
			awake.add(p.purger.home)
		}
		board.add(p)
		p.onBoard.Store(true)
	}
	board.change.Unlock()
	p.purger.Call()
}

// Set pins two timestamps.
func (p *Pin) Set(first, second clock.Timestamp) {
	if p.second.Load() != int64(second) {
		p.second.Store(int64(second))
	}
	p.first.Store(int64(first))
}

// Holds reports whether Set would change nothing.
func (p *Pin) Holds(first, second clock.Timestamp) bool {
	return p.first.Load() == int64(first) && p.second.Load() == int64(second)
}

func (p *Pin) isHeld() bool { return p.status.Load()&Held != 0 }

// appendTo adds the pin's timestamps to list, unless they are pending.
func (p *Pin) appendTo(list []clock.Timestamp) (_ []clock.Timestamp, ok bool) {
	first := clock.Timestamp(p.first.Load())
	if first == pending || first == Nowhere {
		return list, first == Nowhere
	}
	if second := clock.Timestamp(p.second.Load()); second >= clock.Zero {
		return append(list, first, second), true
	}
	return append(list, first), true
}

func (b *pinBoard) empty() bool { return len(b.all()) == 0 && b.shelf.Load() == nil }

// Pinned reports whether any pin counts.
func (pg *Purger) Pinned() bool {
	b := &pg.pins
	return slices.ContainsFunc(b.all(), (*Pin).isHeld) ||
		slices.ContainsFunc(b.shelved.all(), func(s shelved) bool { return !s.over() })
}

// tidyPinsIfDue tidies a crowded board, for a small share of the time at most.
func (pg *Purger) tidyPinsIfDue() {
	board := &pg.pins
	pins := len(board.all()) + len(board.shelved.all())
	interval := 2*time.Millisecond + time.Duration(pins)*10*time.Microsecond
	now, due := nanotime.Now(), board.nextTidy.Load()
	if now >= due && board.nextTidy.CompareAndSwap(due, now+int64(interval)) {
		pg.tidyPins(false)
	}
}

// tidyPins takes the unused pins off the board, shelves those of attempts that
// were running last time too, and reports whether any stay on the board.
func (pg *Purger) tidyPins(flooded bool) bool {
	board := &pg.pins
	board.change.Lock()
	defer board.change.Unlock()
	var entries []shelved
	for _, s := range board.shelved.all() {
		if !s.over() {
			entries = append(entries, s)
		}
	}
	var staying []*Pin
	for _, p := range board.all() {
		// The mirror of Show: at least one of the two sees the other's store.
		p.onBoard.Store(false)
		attempt := p.attempt()
		if attempt&Held == 0 {
			continue
		}
		timestamps, ok := p.appendTo(nil)
		if ok && attempt == p.lastSeen {
			if len(timestamps) == 0 {
				timestamps = append(timestamps, Nowhere) // it still counts as in use
			}
			for _, ts := range timestamps {
				entries = append(entries, shelved{p, attempt, ts, p.second.Load() == int64(ReadOnly), 0, noCutoff})
			}
			continue
		}
		flooded = flooded && attempt != p.lastSeen // cutOff must see every stalled attempt
		p.lastSeen = attempt
		p.onBoard.Store(true)
		staying = append(staying, p)
	}
	if flooded && !pg.home.Time.Floorless() {
		cutOff(entries)
	}
	board.shelf.Store(newShelf(entries)) // which sorts them
	board.shelved.members.Store(&entries)
	board.members.Store(&staying)
	if board.empty() {
		awake.removeFunc(func(h *variable.Home) bool { return h == pg.home })
	}
	return len(staying) > 0
}

var awake roster[*variable.Home]

// Awake returns the homes that have pins on their boards.
func Awake() []*variable.Home { return awake.all() }
