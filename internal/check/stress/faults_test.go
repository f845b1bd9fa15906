package stress

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// Each of these breaks one method of a variable.
type (
	forgetful struct{ variable }
	tearing   struct{ variable }
	panicking struct{ variable }
	stuck     struct {
		variable
		release chan struct{}
	}
)

func (forgetful) store(value)       {}
func (tearing) load() value         { return torn }
func (panicking) set(stm.Tx, value) { panic("broken set") }
func (s stuck) load() value         { <-s.release; return 0 }

// alone returns a workload of one worker, whose history is the same every time.
func alone() Config {
	c := small()
	c.Workers, c.Mix.Retry = 1, 0
	return c
}

func requireAnomaly(t *testing.T, want history.Anomaly, err error) {
	t.Helper()
	var v *history.ViolationError
	require.ErrorAs(t, err, &v)
	require.Equal(t, want, v.Anomaly, "%v", err)
}

func TestCatchesALostStore(t *testing.T) {
	r := newRig(t, alone())
	r.vars[0] = forgetful{r.vars[0]}
	_, err := r.Long()
	requireAnomaly(t, history.Cycle, err)
	require.ErrorContains(t, err, "config small, seed")

	_, again := r.Short()
	require.Same(t, err, again, "a rig stays failed")
}

func TestCatchesATornValue(t *testing.T) {
	r := newRig(t, alone())
	r.vars[0] = tearing{r.vars[0]}
	_, err := r.Long()
	requireAnomaly(t, history.GarbageRead, err)
}

func TestCatchesAChangeBetweenRounds(t *testing.T) {
	r := newRig(t, alone())
	_, err := r.Long()
	require.NoError(t, err)
	r.vars[len(r.vars)-1].store(12345)
	_, err = r.Short()
	requireAnomaly(t, history.GarbageRead, err)
}

func TestCatchesAStrayPanic(t *testing.T) {
	r := newRig(t, alone())
	r.vars[0] = panicking{r.vars[0]}
	_, err := r.Long()
	require.ErrorContains(t, err, "panic: broken set")
}

// Without the floor, TO on a skewed clock reads and writes in the past.
func TestCatchesTheMissingFloor(t *testing.T) {
	c := alone()
	c.Calls, c.Policies = 100, []policies.Policy{policies.TO()}
	c.Clock = func(seed uint64) clock.Clock { return clock.NewSkewed(clock.NewLocal(), 50*time.Millisecond, seed) }
	c.Options = []stm.RuntimeOption{stm.WithoutFloor()}
	_, err := newRig(t, c).Long()
	var v *history.ViolationError
	require.ErrorAs(t, err, &v)
}

func TestReportsAHangWithStacks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := alone()
		c.Mix = Mix{Load: 1}
		r := newRig(t, c)
		release := make(chan struct{})
		defer close(release)
		r.vars[0] = stuck{r.vars[0], release}

		_, err := r.Long()
		var hang *HangError
		require.ErrorAs(t, err, &hang)
		assert.Contains(t, err.Error(), "no call returned for 30s")
		assert.Contains(t, err.Error(), "stress.stuck.load")
	})
}

func TestSlowProgressIsNoHang(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		minutes := func() uint64 { return uint64(time.Now().Unix() / 60) }
		require.NoError(t, watch(2*time.Minute, minutes, func(func(error)) { time.Sleep(time.Hour) }))
	})
}

func TestFreshValuesSurviveWrapping(t *testing.T) {
	r := newRig(t, small())
	w := r.workers[0]
	w.last = -w.stride
	assert.Equal(t, w.stride, w.fresh(0), "0 is the initial value")
}
