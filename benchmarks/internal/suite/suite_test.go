package suite

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryWorkloadOnEveryPeer(t *testing.T) {
	// Of a sweep, whose points differ in one number, the cheap ends will do.
	plan := slices.DeleteFunc(Plan(), func(w Workload) bool {
		return w.probe != nil || w.Group == Sized && w.Param > 100 || w.Group == Paused && w.Param%100 != 0
	})
	plan = append(plan, probes(scale{commits: 2000, vars: 200})...)
	for i := range plan {
		plan[i].Shapes = []Shape{{2, 4}}
	}
	for _, job := range Jobs(plan) {
		t.Run(job.Workload+"/"+job.Peer, func(t *testing.T) {
			ops, metrics, err := job.Measure(200*time.Microsecond, nil)
			require.NoError(t, err)
			assert.Positive(t, ops)
			assert.NotEmpty(t, metrics)
		})
	}
}

func TestCellsAreDistinct(t *testing.T) {
	seen := map[Cell]bool{}
	for _, job := range Jobs(Plan()) {
		assert.False(t, seen[job.Cell], job.Cell)
		seen[job.Cell] = true
	}
}

func TestHistogramQuantiles(t *testing.T) {
	for _, d := range []time.Duration{0, 1, 15, 16, 17, 1000, time.Second, time.Hour} {
		var h histogram
		for range 998 {
			h.add(d)
		}
		h.add(2 * time.Hour)
		h.add(2 * time.Hour)
		assert.GreaterOrEqual(t, h.quantile(0.5), d)
		assert.LessOrEqual(t, h.quantile(0.5), d+d/8)
		assert.GreaterOrEqual(t, h.quantile(0.999), 2*time.Hour)
	}
}
