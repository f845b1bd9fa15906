package timeline

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

// Openings counts the running attempts that may commit in the past. While it is
// zero, what a reader sees at a timestamp that it already has can never change.
type Openings uint64

// What one attempt adds to the count.
const (
	Locking  Openings = 1
	Anchored Openings = 1<<32 | 1 // and wants even the reads of aborted attempts frozen
)

// everywhere counts the open attempts of all timelines, so that a Load can skip
// looking for its own.
var everywhere struct {
	_    step.Padding
	open step.Uint64
	_    step.Padding
}

// Outside orders the Loads and Stores of variables that have no runtime yet.
var Outside = clock.NewShared(new(clock.Manual))

// Open counts a locking attempt, which must take its floor afterwards.
func (tl *Timeline) Open() { tl.count(Locking, 1) }

// Close undoes Open.
func (tl *Timeline) Close() { tl.count(Locking, -1) }

func (tl *Timeline) count(o Openings, n int64) {
	everywhere.open.Add(uint64(n))
	tl.openings.Add(uint64(o) * uint64(n))
}

// anchors are the anchored attempts of one era. Cutting them ends the era.
type anchors struct {
	mu    step.Mutex
	era   step.Uint64
	n     int64
	since clock.Timestamp
}

// Anchor is Open for an anchored attempt, after a Cut. It may commit in the past
// only if Era is still the same once it has latched its writes.
func (tl *Timeline) Anchor(life time.Duration) (era uint64, now clock.Timestamp) {
	now, a := tl.Cut(life), &tl.anchors
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.n++; a.n == 1 {
		a.since = now
	}
	tl.count(Anchored, 1)
	return a.era.Load(), now
}

// Weigh undoes Anchor.
func (tl *Timeline) Weigh(era uint64) {
	a := &tl.anchors
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.era.Load() == era {
		a.n--
		tl.count(Anchored, -1)
	}
}

// Cut stops counting the anchors, if there have been some for longer than life.
func (tl *Timeline) Cut(life time.Duration) (now clock.Timestamp) {
	now, a := tl.Now(), &tl.anchors
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.n > 0 && now > a.since.Add(life) {
		a.era.Add(1)
		tl.count(Anchored, -a.n)
		a.n = 0
	}
	return now
}

// Era counts the cuts.
func (tl *Timeline) Era() uint64 { return tl.anchors.era.Load() }

// Openings returns the count.
func (tl *Timeline) Openings() Openings { return Openings(tl.openings.Load()) }

// OpenAnywhere returns the number of open attempts in the process.
func OpenAnywhere() uint64 { return everywhere.open.Load() }

// A Fix relates Outside to a Timeline: whatever was stamped outside by Outside
// began before Floor was taken.
type Fix struct{ Outside, Floor clock.Timestamp }

// Fix takes a floor, and returns it with the clock's reading.
func (tl *Timeline) Fix() (now clock.Timestamp, f Fix) {
	f.Outside = Outside.Seal()
	now, f.Floor = tl.floor()
	return now, f
}
