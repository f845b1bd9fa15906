package suite

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/workload"
)

func TestEveryWorkloadOnEveryPeer(t *testing.T) {
	// Of a sweep, whose points differ in one number, the cheap ends will do.
	seen := map[[2]string]bool{}
	skipped := []string{Size(1000), Size(10_000), Size(100_000), Size(1_000_000), Writes(25), Writes(50), Writes(75)}
	pace := Pace{Slice: workload.Slice{Time: 200 * time.Microsecond, Latency: true}}
	for _, cell := range Full().Cells() {
		key := [2]string{cell.Workload, cell.Peer}
		if seen[key] || !cell.Timed() || slices.Contains(skipped, cell.Workload) {
			continue
		}
		seen[key], cell.Shape = true, Shape{2, 4}
		t.Run(cell.Workload+"/"+cell.Peer, func(t *testing.T) {
			m, err := Open(cell, pace)
			require.NoError(t, err)
			m.Slice()
			_, metrics, err := m.Close()
			require.NoError(t, err)
			assert.Positive(t, metrics[Time])
			assert.GreaterOrEqual(t, metrics[Runs], 1.0)
			assert.GreaterOrEqual(t, metrics[Slowest], metrics[P50])
		})
	}
}

func TestProbes(t *testing.T) {
	for name, probe := range probes {
		metrics, err := probe(scale{commits: 2000, vars: 200})
		require.NoError(t, err, name)
		assert.Len(t, metrics, 1, name)
	}
}

func TestCellsAreDistinctAndUseEveryWorkload(t *testing.T) {
	seen, used := map[Cell]bool{}, map[string]bool{}
	for _, cell := range Full().Cells() {
		assert.False(t, seen[cell], cell)
		seen[cell], used[cell.Workload] = true, true
	}
	for _, w := range Workloads() {
		assert.True(t, used[w.Name], w.Name)
	}
}

func TestOpenRefusesAnUnknownCell(t *testing.T) {
	_, err := Open(Cell{Workload: "hot", Peer: "tl3", Shape: One}, Pace{})
	assert.ErrorContains(t, err, "peer=tl3")
}

func TestTypicalIgnoresInterruptedSlices(t *testing.T) {
	assert.InDelta(t, 7, typical([]float64{7}), 1e-9)
	assert.InDelta(t, 8, typical([]float64{7, 9}), 1e-9)
	assert.InDelta(t, 9, typical([]float64{900, 7, 9}), 1e-9)
	assert.InDelta(t, 10, typical([]float64{9, 900, 11, 1, 10, 10, 500, 2}), 1e-9)
}
