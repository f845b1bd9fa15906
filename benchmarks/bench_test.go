package benchmarks_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// BenchmarkLocking has every side of each target of the locking path.
func BenchmarkLocking(b *testing.B) {
	for _, c := range suite.Full() {
		if row, ok := strings.CutPrefix(c.Cells[0].Topic, "locking-"); ok {
			sides(b, row+"/", c)
		}
	}
}

// BenchmarkStudy has every policy on the workloads that one of them might win.
func BenchmarkStudy(b *testing.B) {
	for _, c := range suite.Full().On(suite.Study) {
		sides(b, "", c)
	}
}

// sides runs a slice in each iteration. The metrics are still per transaction.
func sides(b *testing.B, prefix string, c suite.Comparison) {
	b.Helper()
	for _, cell := range c.Cells {
		b.Run(fmt.Sprintf("%s%s/%s/%dG", prefix, cell.Workload, cell.Peer, cell.Goroutines), func(b *testing.B) {
			meter, err := suite.Open(cell, c.Pace)
			require.NoError(b, err)
			for b.Loop() {
				meter.Slice()
			}
			_, metrics, err := meter.Close()
			require.NoError(b, err)
			for unit, value := range metrics {
				b.ReportMetric(value, unit)
			}
		})
	}
}
