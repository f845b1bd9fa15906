package stm_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// gapped is Pessimistic with one timestamp missing, just short of Infinity.
type gapped struct{ policies.Policy }

func (gapped) WriteLocks(policies.Attempt) policies.Write {
	all := intervals.Range(1, clock.Infinity-3).Union(intervals.Range(clock.Infinity-1, clock.Infinity))
	return policies.Write{Timestamps: all, Wait: policies.Wait}
}

func TestAGapInAnEndlessLockDoesNotUseUpTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rt, v := stm.New(), stm.NewVar(0)
		var store task
		must(rt, func(tx stm.Tx) {
			v.Set(tx, 1)
			store = start(func() { v.Store(2) })
		}, stm.WithPolicy(gapped{policies.Pessimistic()}))
		require.True(t, store.finished())
		require.Equal(t, 2, v.Load())
	})
}
