package variable

import (
	"sync/atomic"

	"github.com/mvtl/mvtl/internal/step"
)

// A spinner counts the turns of one wait for a latch.
type spinner int

// After this many turns, the holder must have lost its processor.
const stuckAfter = 256

var stuck atomic.Int32

func (n *spinner) spin() {
	step.Spin(int(*n))
	if *n++; *n == stuckAfter {
		stuck.Add(1)
	}
}

func (n spinner) done() {
	if n >= stuckAfter {
		stuck.Add(-1)
	}
}

// Congested reports whether many are stuck at latches. That passes by itself,
// since no block runs under a latch.
func Congested() bool { return stuck.Load() >= 8 }
