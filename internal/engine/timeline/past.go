package timeline

import (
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

// Open counts an attempt, which must take its floor afterwards.
func (tl *Timeline) Open(o Openings) {
	everywhere.open.Add(1)
	tl.openings.Add(uint64(o))
}

// Close undoes Open.
func (tl *Timeline) Close(o Openings) {
	tl.openings.Add(-uint64(o))
	everywhere.open.Add(^uint64(0))
}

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
