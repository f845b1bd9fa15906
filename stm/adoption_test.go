package stm_test

// A block that is alone takes one attempt, whatever used its variables before.

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func eachPolicyAndClock(t *testing.T, test func(t *testing.T, rt *stm.Runtime)) {
	for name, newClock := range map[string]func() clock.Clock{
		"default": clock.Default,
		"local":   func() clock.Clock { return clock.NewLocal() },
		"shared":  func() clock.Clock { return clock.NewShared(nil) },
		"coarse":  func() clock.Clock { return clock.NewCoarse(clock.NewLocal(), time.Millisecond) },
		"skewed":  func() clock.Clock { return clock.NewSkewed(clock.NewLocal(), 5*time.Microsecond, 1) },
		"manual":  func() clock.Clock { return new(clock.Manual) },
	} {
		for _, p := range append(catalog.Policies(), policies.EpsilonClock(0)) {
			t.Run(name+"/"+p.Name(), func(t *testing.T) {
				test(t, stm.New(stm.WithClock(newClock()), stm.WithDefaultPolicy(p)))
			})
		}
	}
}

// updateAlone requires that one attempt updates n variables that only prepare has used.
func updateAlone(t *testing.T, rt *stm.Runtime, n int, prepare func(*stm.Var[int]) (value int)) {
	t.Helper()
	vars, want, attempts := make([]stm.Var[int], n), n, 0
	for i := range vars {
		want += prepare(&vars[i])
	}
	require.NoError(t, rt.Atomically(func(tx stm.Tx) error {
		attempts++
		updateAll(tx, vars)
		return nil
	}, stm.WithMaxAttempts(3)))
	require.Equal(t, 1, attempts)
	require.Equal(t, want, total(rt, vars))
}

func stored(v *stm.Var[int]) int { v.Store(7); return 7 }

func storedAndLoaded(v *stm.Var[int]) int { v.Store(7); return v.Load() }

func TestStoredVarsAreUpdatedInOneAttempt(t *testing.T) {
	eachPolicyAndClock(t, func(t *testing.T, rt *stm.Runtime) {
		updateAlone(t, rt, scaled(1000), stored)
		updateAlone(t, rt, 50, stored) // now that the runtime has a past
	})
}

func TestLoadedVarsAreUpdatedInOneAttempt(t *testing.T) {
	eachPolicyAndClock(t, func(t *testing.T, rt *stm.Runtime) {
		updateAlone(t, rt, 50, (*stm.Var[int]).Load)
		updateAlone(t, rt, 50, storedAndLoaded)
	})
}

func TestAnotherRuntimesTransactionCostsNoAttempt(t *testing.T) {
	for name, option := range map[string]stm.Option{"TO": ordering, "Pessimistic": pessimistic} {
		t.Run(name, func(t *testing.T) {
			eachPolicyAndClock(t, func(t *testing.T, rt *stm.Runtime) {
				synctest.Test(t, func(t *testing.T) {
					theirs := stm.NewVar(0)
					defer stay(stm.New(), func(tx stm.Tx) { theirs.Update(tx, increment) }, option)()
					updateAlone(t, rt, 50, stored)
					updateAlone(t, rt, 50, (*stm.Var[int]).Load)
					updateAlone(t, rt, 50, storedAndLoaded)
				})
			})
		})
	}
}

func TestAStalledViewCostsStoredVarsNoAttempt(t *testing.T) {
	eachPolicyAndClock(t, func(t *testing.T, rt *stm.Runtime) {
		mustView(rt, func(stm.Tx) {
			vars := make([]stm.Var[int], 50)
			var err error
			elsewhere(func() {
				for i := range vars {
					vars[i].Store(7)
				}
				err = rt.Atomically(func(tx stm.Tx) error { updateAll(tx, vars); return nil }, stm.WithMaxAttempts(1))
			})
			require.NoError(t, err)
		})
	})
}
