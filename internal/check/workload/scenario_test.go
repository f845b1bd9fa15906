package workload

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
)

func scenarios() map[string]Scenario {
	return map[string]Scenario{
		"counter": Counter(runtime.Gosched), "overlap": Overlap(), "hotpair": HotPair(Computing(time.Microsecond)),
		"important": Important(Pausing(time.Microsecond)), "scan": Scan(), "scanview": ScanView(),
	}
}

func TestEveryScenarioKeepsItsInvariant(t *testing.T) {
	for name, s := range scenarios() {
		for _, p := range catalog.Policies() {
			if s.view && p.Name() != policies.Adaptive().Name() {
				continue // a View has no policy
			}
			t.Run(name+"/"+p.Name(), func(t *testing.T) {
				trial := s.Start(p, 3)
				assert.Equal(t, int64(1), trial.Step(0, 1).Ops)
				assert.Equal(t, s.load != nil, trial.Step(1, 1).Background > 0)
				Run(trial, 3, Slice{Time: time.Millisecond})
				assert.Zero(t, trial.Step(0, 1).Ops, "calls are given up after a slice")
				require.NoError(t, trial.Finish())
			})
		}
	}
}

func TestScenarioNoticesAStrayWrite(t *testing.T) {
	for name, s := range scenarios() {
		trial := s.Start(policies.Adaptive(), 1).(*scenarioTrial)
		trial.table.vars[0].Store(Initial + 1)
		assert.ErrorContains(t, trial.Finish(), "grew by 1", name)
	}
}

func TestScanNoticesAWrongSum(t *testing.T) {
	trial := Scan().Start(policies.Adaptive(), 1).(*scenarioTrial)
	trial.table.vars[0].Store(Initial + 1)
	trial.Step(0, 1)
	assert.ErrorContains(t, trial.Finish(), "1 wrong sums")
}

func TestACallThatIsGivenUpCountsItsRuns(t *testing.T) {
	var trial *scenarioTrial
	trial = Counter(func() {
		var rival sync.WaitGroup
		rival.Go(func() { trial.table.vars[0].Store(Initial + 1) })
		rival.Wait()
		trial.Store(true)
	}).Start(policies.Adaptive(), 1).(*scenarioTrial)
	assert.Equal(t, Counts{Aborts: 1}, trial.Step(0, 1))
}

func TestAmongDefaultsGivesThePolicyToOneGoroutine(t *testing.T) {
	trial := Scan().AmongDefaults().Start(policies.TO(), 2).(*scenarioTrial)
	trial.Step(0, 1)
	trial.Step(1, 2)
	byPolicy := trial.table.rt.Stats().ByPolicy
	assert.Equal(t, uint64(1), byPolicy[policies.TO().Name()].Commits)
	assert.Equal(t, uint64(2), byPolicy[policies.Adaptive().Name()].Commits)
}

func TestMutexCounterChecksItsCount(t *testing.T) {
	trial := MutexCounter(runtime.Gosched, 4)
	Run(trial, 4, Slice{Time: time.Millisecond})
	require.NoError(t, trial.Finish())
	trial.(*mutexCounter).value--
	assert.Error(t, trial.Finish())
}
