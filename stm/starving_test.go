package stm_test

// A nested read is named when it starves its caller, and only then.

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// suspicious is a number of attempts well past the one at which nesting is suspected.
const suspicious = 80

func eachRead(t *testing.T, test func(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int]))) {
	for name, read := range map[string]func(*stm.Runtime, *stm.Var[int]){
		"Load":       func(_ *stm.Runtime, v *stm.Var[int]) { v.Load() },
		"View":       func(rt *stm.Runtime, v *stm.Var[int]) { mustView(rt, func(tx stm.Tx) { v.Get(tx) }) },
		"Atomically": func(rt *stm.Runtime, v *stm.Var[int]) { must(rt, func(tx stm.Tx) { v.Get(tx) }) },
		"TO":         func(rt *stm.Runtime, v *stm.Var[int]) { must(rt, func(tx stm.Tx) { v.Get(tx) }, ordering) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rt := stm.New()
				test(t, rt, func(v *stm.Var[int]) { read(rt, v) })
			})
		})
	}
}

// starve runs a TO block that another goroutine's reads abort until it is
// suspicious. It calls during in each attempt.
func starve(rt *stm.Runtime, during func(attempt int)) (attempts int) {
	v := stm.NewVar(0)
	must(rt, func(tx stm.Tx) {
		attempts++
		v.Update(tx, increment)
		if during(attempts); attempts < suspicious {
			elsewhere(func() { v.Load() })
		}
	}, ordering)
	return attempts
}

func TestAHarmlessNestedReadIsNotBlamedForStarvation(t *testing.T) {
	eachRead(t, func(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int])) {
		used, unused := stm.NewVar(0), stm.NewVar(0)
		set(rt, used, 1)
		require.NotPanics(t, func() {
			require.Equal(t, suspicious, starve(rt, func(int) {
				read(used)
				read(unused)
				read(stm.NewVar(0))
			}))
		})
	})
}

func TestBystandersOfAStarvingBlockAreNotBlamed(t *testing.T) {
	eachRead(t, func(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int])) {
		v, attempts := stm.NewVar(0), 0
		must(rt, func(tx stm.Tx) {
			v.Update(tx, increment)
			if attempts++; attempts < suspicious {
				elsewhere(func() { read(v) })
			}
		}, ordering)
		require.Equal(t, [2]int{suspicious, 1}, [2]int{attempts, v.Load()})
	})
}

// requireNamed checks that a TO block that reads what it writes by a nested
// call is told so, and does not run for ever.
func requireNamed(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int]), target func() *stm.Var[int]) {
	t.Helper()
	var err error
	message := panicOf(func() {
		err = rt.Atomically(func(tx stm.Tx) error {
			v := target()
			read(v)
			v.Set(tx, 1)
			return nil
		}, ordering, stm.WithMaxAttempts(4*suspicious))
	})
	require.NoError(t, err)
	require.Contains(t, message, "keeps aborting its own caller")
}

func TestANestedReadThatStarvesItsCallerIsNamed(t *testing.T) {
	eachRead(t, func(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int])) {
		v := stm.NewVar(0)
		requireNamed(t, rt, read, func() *stm.Var[int] { return v })
		requireFree(t, rt, v)
	})
}

func TestANestedReadOfAVarMadeInTheBlockIsNamed(t *testing.T) {
	eachRead(t, func(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int])) {
		requireNamed(t, rt, read, func() *stm.Var[int] { return stm.NewVar(0) })
	})
}

func TestANestedReadOfADifferentVarEachTimeIsNamed(t *testing.T) {
	eachRead(t, func(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int])) {
		vars, next := make([]stm.Var[int], 3), 0
		total(rt, vars)
		requireNamed(t, rt, read, func() *stm.Var[int] { next++; return &vars[next%len(vars)] })
	})
}

func TestANestedReadIsNamedAmongBusyBystanders(t *testing.T) {
	for name, target := range map[string]func(*stm.Var[int]) *stm.Var[int]{
		"old Var": func(v *stm.Var[int]) *stm.Var[int] { return v },
		"new Var": func(*stm.Var[int]) *stm.Var[int] { return stm.NewVar(0) },
	} {
		t.Run(name, func(t *testing.T) {
			eachRead(t, func(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int])) {
				v, used, onlyLoaded := stm.NewVar(0), stm.NewVar(0), stm.NewVar(0)
				requireNamed(t, rt, read, func() *stm.Var[int] {
					elsewhere(func() {
						set(rt, used, 1)
						read(used)
						onlyLoaded.Load()
					})
					return target(v)
				})
			})
		})
	}
}

func TestANestedReadIsNamedWhileAnotherBlockStarves(t *testing.T) {
	eachRead(t, func(t *testing.T, rt *stm.Runtime, read func(*stm.Var[int])) {
		starving, gate, v := make(chan struct{}), make(chan struct{}), stm.NewVar(0)
		defer close(gate)
		go starve(stm.New(), func(attempt int) {
			if attempt == suspicious {
				close(starving)
				<-gate
			}
		})
		<-starving
		requireNamed(t, rt, read, func() *stm.Var[int] { return v })
	})
}
