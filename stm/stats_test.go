package stm_test

import (
	"bytes"
	"encoding/json"
	"expvar"
	"runtime/trace"
	"strconv"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// oneOfEach makes a read abort, a write abort, a wait, a retry and a failure.
func oneOfEach(rt *stm.Runtime) {
	v, first := stm.NewVar(0).Named("stock"), true
	once := func(f func()) {
		if first {
			first = false
			start(f)
		}
	}
	must(rt, func(tx stm.Tx) { v.Update(tx, increment); once(func() { v.Store(1) }) }, stm.WithName("sell"))

	first = true
	must(rt, func(tx stm.Tx) { v.Set(tx, 2); once(func() { v.Load() }) }, stm.WithName("sell"), stm.WithPolicy(policies.TO()))

	var writer task
	must(rt, func(tx stm.Tx) { v.Get(tx); writer = start(func() { set(rt, v, 3, stm.WithName("restock")) }) }, pessimistic)
	<-writer

	waiter := start(func() { mustView(rt, func(tx stm.Tx) { tx.Check(v.Get(tx) == 4) }) })
	v.Store(4)
	<-waiter

	_ = rt.Atomically(func(stm.Tx) error { return errBlock })
}

func TestStatsCountEachEventByPolicyAndName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt := stm.New()
		oneOfEach(rt)
		require.Equal(t, stm.Stats{
			Counts: stm.Counts{Commits: 7, Failures: 1, Retries: 1, Waits: 1, Aborts: stm.Aborts{Read: 1, Write: 1}},
			ByPolicy: map[string]stm.Counts{
				"Adaptive":    {Commits: 4, Failures: 1, Waits: 1, Aborts: stm.Aborts{Read: 1}},
				"TO":          {Commits: 1, Aborts: stm.Aborts{Write: 1}},
				"Pessimistic": {Commits: 1},
				"View":        {Commits: 1, Retries: 1},
			},
			ByName: map[string]stm.Counts{
				"sell":    {Commits: 2, Aborts: stm.Aborts{Read: 1, Write: 1}},
				"restock": {Commits: 1, Waits: 1},
			},
		}, rt.Stats())
		require.EqualValues(t, 2, rt.Stats().Aborts.Total())

		var published stm.Stats
		require.NoError(t, json.Unmarshal([]byte(expvar.Func(func() any { return rt.Stats() }).String()), &published))
		require.Equal(t, rt.Stats(), published)
	})
}

func TestEndlessNamesAreCountedTogether(t *testing.T) {
	rt := stm.New()
	for i := range 5000 {
		must(rt, func(stm.Tx) {}, stm.WithName(strconv.Itoa(i)))
	}
	stats := rt.Stats()
	require.EqualValues(t, 5000, stats.Commits)
	require.Less(t, len(stats.ByName), 4100)
	require.EqualValues(t, 5000-(len(stats.ByName)-1), stats.ByName["(other)"].Commits)
}

func TestWaitsAndRerunsShowInATrace(t *testing.T) {
	var recorded bytes.Buffer
	require.NoError(t, trace.Start(&recorded))
	synctest.Test(t, func(*testing.T) { oneOfEach(stm.New()) })
	trace.Stop()
	for _, want := range []string{"stm.rerun", "sell: read conflict on variable stock", "stm.wait restock", "stm.retry View"} {
		require.True(t, bytes.Contains(recorded.Bytes(), []byte(want)), want)
	}
}
