package clock

import (
	"time"

	"github.com/mvtl/mvtl/internal/step"
)

const (
	// cacheLine covers arm64's 128-byte lines and amd64's paired 64-byte ones.
	cacheLine = 128

	// used is set in a Shared's word once t+1 has been given out as a stamp.
	used = 1

	// horizon is the furthest that a Shared jumps. The 2^61 ticks above it
	// outlast any process, so no increment needs a check for overflow.
	horizon Timestamp = 3 << 61

	pastHorizon = "clock: a Shared cannot advance to a time so near Infinity"
)

// Shared is a hybrid clock on one atomic word. It holds a time t that never
// decreases. [Shared.Now] pulls t up to the source's time; the other methods
// move it as a logical clock, and write the word only when it must change.
//
// Writers call [Shared.Stamp] and readers call [Shared.Seal]. A run of either
// call alone writes the word at most once. All methods are lock-free and
// linearizable, however coarse or skewed the source is.
//
// Make a Shared with [NewShared]. A method panics if it would move t into the
// last quarter of the timeline, which is kept so that t cannot overflow.
type Shared struct {
	source Clock
	_      [cacheLine - 8]byte
	word   step.Uint64 // t<<1 | used; it only grows
	_      [cacheLine - 8]byte
}

// NewShared returns a clock that starts at source's current time.
// A nil source stands for the system's monotonic clock.
func NewShared(source Clock) *Shared {
	if source == nil {
		source = NewLocal()
	}
	c := &Shared{source: source}
	c.Observe(source.Now())
	return c
}

// Stamp returns t+1, which is above every time sealed or observed so far.
// Stamps are equal until t advances.
func (c *Shared) Stamp() Timestamp {
	w := c.word.Load()
	if w&used == 0 {
		w = c.word.Or(used)
	}
	return Timestamp(w>>1) + 1
}

// Seal returns a time that is at least every earlier stamp and below every
// later one. It advances t by one if t+1 has been given out, and returns t.
func (c *Shared) Seal() Timestamp {
	w := c.word.Load()
	if w&used != 0 {
		// Adding one clears used and carries into t. A failure needs no retry:
		// whatever changed the word did at least that much.
		c.word.CompareAndSwap(w, w+1)
		w++
	}
	return Timestamp(w >> 1)
}

// Peek returns t, and whether t+1 has been given out as a stamp. It never writes.
func (c *Shared) Peek() (t Timestamp, stamped bool) {
	w := c.word.Load()
	return Timestamp(w >> 1), w&used != 0
}

// Observe makes every later stamp greater than x. If t is below x it advances
// to x, which is then at least every stamp given out. Otherwise nothing changes.
func (c *Shared) Observe(x Timestamp) {
	for {
		w := c.word.Load()
		if x <= Timestamp(w>>1) {
			return
		}
		if x > horizon {
			panic(pastHorizon)
		}
		if c.word.CompareAndSwap(w, uint64(x)<<1) {
			return
		}
	}
}

// After advances t to the first time that is at least x, and above t and every
// stamp given out, and returns it. No stamp and no other call of After has that
// time, and every later stamp is above it.
func (c *Shared) After(x Timestamp) Timestamp {
	if x > horizon {
		panic(pastHorizon)
	}
	for {
		w := c.word.Load()
		t := max(x, Timestamp(w>>1+w&used+1))
		if c.word.CompareAndSwap(w, uint64(t)<<1) {
			return t
		}
	}
}

// Now returns c.After(c.Source().Now()). Readings are unique and increasing.
func (c *Shared) Now() Timestamp { return c.After(c.source.Now()) }

// Source returns the clock that Now follows. It is never nil.
func (c *Shared) Source() Clock { return c.source }

// Uncertainty returns zero.
func (*Shared) Uncertainty() time.Duration { return 0 }
