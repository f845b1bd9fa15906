package stm_test

import (
	"runtime"
	"sync"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func readAt[T any](s *stm.Snapshot, v *stm.Var[T]) (value T) {
	if err := s.View(func(tx stm.Tx) error { value = v.Get(tx); return nil }); err != nil {
		panic(err)
	}
	return value
}

// requireCollected waits for sweeps and collections. Its deadline only bounds a failure.
func requireCollected[T any](t *testing.T, p weak.Pointer[T]) {
	t.Helper()
	require.Eventually(t, func() bool { runtime.GC(); return p.Value() == nil }, 30*time.Second, 20*time.Millisecond)
}

func TestASnapshotIsOneInstantForAnyNumberOfGoroutines(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		vars := make([]stm.Var[int], 16)
		for i := range vars[:8] {
			set(rt, &vars[i], i)
			vars[8+i].Store(8 + i) // which binds it to no runtime
		}
		s := rt.NewSnapshot()
		defer s.Close()
		var wg sync.WaitGroup
		for i := range 500 {
			v := &vars[i%len(vars)]
			wg.Go(func() { v.Store(-1); set(rt, v, -2) })
			wg.Go(func() { assert.Equal(t, i%len(vars), readAt(s, v)) })
		}
		wg.Wait()
	})
}

func TestASnapshotCopiesNothing(t *testing.T) {
	rt, vars := stm.New(), make([]stm.Var[int], 10_000)
	take := func() { rt.NewSnapshot().Close() }
	must(rt, func(tx stm.Tx) {
		for i := range vars {
			vars[i].Set(tx, i)
		}
	})
	require.LessOrEqual(t, testing.AllocsPerRun(100, take), 6.0)
}

func TestMisuseOfASnapshot(t *testing.T) {
	rt, v := stm.New(), stm.NewVar(0)
	s := rt.NewSnapshot()
	wait := func(tx stm.Tx) error { tx.Check(v.Get(tx) > 0); return nil }
	const retry = "stm: Retry in a Snapshot, which never changes: use View or Watch"
	require.PanicsWithValue(t, retry, func() { _ = s.View(wait) })
	require.PanicsWithValue(t, retry, func() { _ = s.View(func(tx stm.Tx) error { return tx.OrElse(wait, wait) }) })
	require.Equal(t, errBlock, s.View(func(tx stm.Tx) error {
		return tx.OrElse(wait, func(stm.Tx) error { return errBlock })
	}))
	require.Panics(t, func() { _ = s.View(func(tx stm.Tx) error { v.Set(tx, 1); return nil }) })
	set(rt, v, 1)
	require.Zero(t, readAt(s, v), "it is still usable")
	s.Close()
	s.Close()
	require.PanicsWithValue(t, "stm: Snapshot used after Close", func() { readAt(s, v) })
	require.PanicsWithValue(t, "stm: Snapshot was not made by NewSnapshot", func() { readAt(new(stm.Snapshot), v) })
}

func TestASnapshotIsReleased(t *testing.T) {
	for name, end := range map[string]func(s *stm.Snapshot, read func(stm.Tx)){
		"by Close":         func(s *stm.Snapshot, _ func(stm.Tx)) { s.Close() },
		"by the collector": func(*stm.Snapshot, func(stm.Tx)) {},
		"by the View that outlasts Close": func(s *stm.Snapshot, read func(stm.Tx)) {
			_ = s.View(func(tx stm.Tx) error { s.Close(); read(tx); return nil })
		},
	} {
		t.Run(name, func(t *testing.T) {
			rt, v := stm.New(), stm.NewVar(new([64]byte))
			old, s := weak.Make(v.Load()), rt.NewSnapshot()
			set(rt, v, nil)
			settle(t, rt)
			end(s, func(tx stm.Tx) { settle(t, rt); require.NotNil(t, v.Get(tx)) })
			requireCollected(t, old)
			runtime.KeepAlive(v)
		})
	}
}
