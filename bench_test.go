package mvtl_test

import (
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/internal/check/workload"
	"github.com/mvtl/mvtl/stm"
)

func BenchmarkTransfer(b *testing.B) { underEveryPolicy(b, workload.Transfer()) }
func BenchmarkRead8(b *testing.B)    { underEveryPolicy(b, workload.Read8()) }
func BenchmarkPaper20(b *testing.B)  { underEveryPolicy(b, workload.Paper20()) }
func BenchmarkHot(b *testing.B)      { underEveryPolicy(b, workload.Hot()) }
func BenchmarkAudit(b *testing.B)    { underEveryPolicy(b, workload.Audit()) }

func underEveryPolicy(b *testing.B, spec workload.Spec) {
	b.Helper()
	for _, policy := range catalog.Policies() {
		b.Run(policy.Name(), func(b *testing.B) {
			measure(b, spec, func(vars int) workload.Table {
				return workload.NewSTM(stm.New(stm.WithDefaultPolicy(policy)), vars)
			})
		})
	}
	b.Run("rwmutex", func(b *testing.B) { measure(b, spec, workload.NewRWMutex) })
}

// measure runs b.N transactions on GOMAXPROCS goroutines, then checks the result.
func measure(b *testing.B, spec workload.Spec, newTable func(vars int) workload.Table) {
	b.Helper()
	trial := spec.Start(newTable, runtime.GOMAXPROCS(0))
	var workers, aborts atomic.Int64
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		worker := int(workers.Add(1)) - 1
		var counts workload.Counts
		for n := workload.MaxBatch; n == workload.MaxBatch; {
			for n = 0; n < workload.MaxBatch && pb.Next(); {
				n++
			}
			counts.Add(trial.Step(worker, n))
		}
		aborts.Add(counts.Aborts)
	})
	b.StopTimer()
	b.ReportMetric(float64(aborts.Load())/float64(b.N), "aborts/commit")
	require.NoError(b, trial.Finish())
}
