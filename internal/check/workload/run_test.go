package workload

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestWindowLeavesOutStartUpAndDrain(t *testing.T) {
	w := &window{Slice: Slice{Lead: 10, MaxLead: 50, Time: 100}, start: 1000, halt: new(halt)}
	w.unstarted.Store(1)
	assert.False(t, w.admits(1005), "in the lead")
	assert.False(t, w.admits(1020), "a goroutine has not started")
	assert.False(t, w.admits(1060), "the step that opens the window ran before it")
	assert.True(t, w.admits(1100))
	assert.False(t, w.halt.Load())
	assert.True(t, w.admits(1170), "the step that closes the window ran in it")
	assert.False(t, w.admits(1180), "in the drain")
	assert.True(t, w.halt.Load())
	assert.Equal(t, time.Duration(110), w.length())
}

func TestWindowOpensOnceAllHaveStarted(t *testing.T) {
	w := &window{Slice: Slice{Lead: 10, MaxLead: 50, Time: 100}, start: 1000, halt: new(halt)}
	assert.False(t, w.admits(1005))
	assert.False(t, w.admits(1020))
	assert.True(t, w.admits(1021))
}

// stuck completes nothing until it is halted.
type stuck struct{ halt }

func (s *stuck) Step(int, int) Counts {
	for !s.Load() {
		time.Sleep(time.Millisecond)
	}
	return Counts{Ops: 1}
}

func (*stuck) Finish() error { return nil }

func TestRunEndsATrialThatStalls(t *testing.T) {
	r := Run(new(stuck), 3, Slice{Time: time.Millisecond})
	assert.Zero(t, r.Ops)
	assert.Positive(t, r.Elapsed)
}

func TestHistogramQuantiles(t *testing.T) {
	for _, d := range []time.Duration{0, 1, 63, 64, 65, 1000, time.Second, time.Hour} {
		var h, tail Histogram
		for range 998 {
			h.Add(d)
		}
		tail.Add(2 * time.Hour)
		tail.Add(2 * time.Hour)
		h.Merge(&tail)
		assert.GreaterOrEqual(t, h.Quantile(0.5), d)
		assert.LessOrEqual(t, h.Quantile(0.5), d+d/buckets)
		assert.GreaterOrEqual(t, h.Quantile(0.999), 2*time.Hour)
	}
}
