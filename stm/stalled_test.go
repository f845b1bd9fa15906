package stm_test

// Memory under a snapshot that stays open.

import (
	"runtime"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// settle sweeps until there is no more to do, which a stalled reader must allow.
func settle(t *testing.T, rt *stm.Runtime) {
	t.Helper()
	for sweeps := 1; rt.Sweep(); sweeps++ {
		require.Less(t, sweeps, 4, "sweeps go on while nothing changes")
	}
}

type link struct {
	next *stm.Var[*link]
	_    [200]byte
}

// turnOver replaces the only node of a list n times.
func turnOver(rt *stm.Runtime, head *stm.Var[*link], n int, unlink func(*stm.Var[*link])) {
	for range n {
		var node *link
		must(rt, func(tx stm.Tx) {
			node = &link{next: stm.NewVar(head.Get(tx))}
			head.Set(tx, node)
		})
		unlink(node.next)
	}
}

func TestAStalledViewDoesNotKeepAListThatCameAfterIt(t *testing.T) {
	const nodes = 20_000
	for name, unlink := range map[string]func(*stm.Runtime, *stm.Var[*link]){
		"Set":   func(rt *stm.Runtime, v *stm.Var[*link]) { set(rt, v, nil) },
		"Store": func(_ *stm.Runtime, v *stm.Var[*link]) { v.Store(nil) },
		"TO":    func(rt *stm.Runtime, v *stm.Var[*link]) { set(rt, v, nil, stm.WithPolicy(policies.TO())) },
		"beside brief snapshots": func(rt *stm.Runtime, v *stm.Var[*link]) {
			defer rt.NewSnapshot().Close()
			set(rt, v, nil)
		},
	} {
		t.Run(name, func(t *testing.T) {
			rt, first := stm.New(), &link{next: stm.NewVar(new(link))}
			head, runs := stm.NewVar(first), 0
			mustView(rt, func(tx stm.Tx) {
				runs++
				before := liveHeap()
				turnOver(rt, head, nodes, func(v *stm.Var[*link]) { unlink(rt, v) })
				set(rt, first.next, nil)
				settle(t, rt)
				require.Less(t, liveHeap()-before, int64(nodes*30))
				require.Same(t, first, head.Get(tx))
				require.NotNil(t, first.next.Get(tx))
			})
			require.Equal(t, 1, runs)
		})
	}
}

func TestReadingAnOldSnapshotKeepsNoMore(t *testing.T) {
	const nodes = 20_000
	rt, head := stm.New(), stm.NewVar(new(link))
	s, before := rt.NewSnapshot(), liveHeap()
	defer s.Close()
	for range nodes / 100 {
		require.NoError(t, s.View(func(stm.Tx) error {
			turnOver(rt, head, 100, func(v *stm.Var[*link]) { set(rt, v, nil) })
			return nil
		}))
	}
	require.NoError(t, s.View(func(tx stm.Tx) error {
		settle(t, rt)
		require.Less(t, liveHeap()-before, int64(nodes*30))
		require.Nil(t, head.Get(tx).next)
		return nil
	}))
}

// flood makes the stalled readers of rt stop keeping new initial values.
func flood(rt *stm.Runtime) {
	turnOver(rt, stm.NewVar(new(link)), 8000, func(v *stm.Var[*link]) { set(rt, v, nil) })
}

func TestAVarThatReachesAnOlderReaderFromOutside(t *testing.T) {
	rt := stm.New()
	s := rt.NewSnapshot()
	defer s.Close()
	node := new(link)
	early := stm.NewVar(node)
	set(rt, early, nil)
	var late *stm.Var[*link]
	runs := 0
	mustView(rt, func(tx stm.Tx) {
		if runs++; late == nil {
			flood(rt)
			late = stm.NewVar(node).Named("late")
			require.Same(t, node, late.Get(tx), "until it is overwritten")
			set(rt, late, nil)
		}
		require.Nil(t, late.Get(tx))
	})
	require.Equal(t, 2, runs)
	require.ErrorContains(t, s.View(func(tx stm.Tx) error { late.Get(tx); return nil }), "late was made after the Snapshot")
	require.Same(t, node, readAt(s, early))

	text, zero := stm.NewVar("kept"), new(stm.Var[*link])
	set(rt, text, "")
	set(rt, zero, node)
	require.Equal(t, "kept", readAt(s, text))
	require.Nil(t, readAt(s, zero))
}

func TestAnOlderWriterCanPutANewVarIntoASnapshot(t *testing.T) {
	rt, head, node := stm.New(), stm.NewVar[*link](nil), new(link)
	var s *stm.Snapshot
	must(rt, func(tx stm.Tx) {
		s = rt.NewSnapshot()
		flood(rt)
		head.Set(tx, &link{next: stm.NewVar(node)})
	}, stm.WithPolicy(policies.TO()), stm.WithMaxAttempts(1))
	defer s.Close()
	flood(rt)
	set(rt, head.Load().next, nil)
	settle(t, rt)
	require.Same(t, node, readAt(s, readAt(s, head).next))
}

func TestAKeptIntIsSmall(t *testing.T) {
	rt, vars := stm.New(), make([]stm.Var[int], 50_000)
	for i := range vars {
		set(rt, &vars[i], i)
	}
	s, before := rt.NewSnapshot(), liveHeap()
	for range 3 {
		for i := range vars {
			set(rt, &vars[i], -1)
		}
		settle(t, rt)
	}
	require.LessOrEqual(t, liveHeap()-before, int64(100*len(vars)))
	require.Equal(t, 7, readAt(s, &vars[7]))
	s.Close()
	settle(t, rt)
	require.Less(t, liveHeap()-before, int64(4*len(vars)))
	runtime.KeepAlive(vars)
}

func TestEachSnapshotLetsGoOfItsOwnVersions(t *testing.T) {
	for _, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}} {
		rt, v := stm.New(), new(stm.Var[*[64]byte])
		var snapshots [3]*stm.Snapshot
		var values [3]weak.Pointer[[64]byte]
		for i := range snapshots {
			set(rt, v, &[64]byte{byte(i)})
			values[i], snapshots[i] = weak.Make(v.Load()), rt.NewSnapshot()
			settle(t, rt)
		}
		set(rt, v, nil)
		for _, i := range order {
			settle(t, rt)
			require.Equal(t, byte(i), readAt(snapshots[i], v)[0])
			snapshots[i].Close()
			settle(t, rt)
			runtime.GC()
			require.Nil(t, values[i].Value())
		}
	}
}

func TestNoTimerRunsForAStalledViewUntilItEnds(t *testing.T) {
	rt, v := stm.New(), stm.NewVar(new([64]byte))
	old := weak.Make(v.Load())
	mustView(rt, func(stm.Tx) {
		set(rt, v, nil)
		require.Eventually(t, func() bool { return !rt.SweepIsDue() }, time.Minute, 20*time.Millisecond)
	})
	requireCollected(t, old)
	runtime.KeepAlive(v)
}

func TestARuntimeIsCollectedAfterItsStalledView(t *testing.T) {
	rt := stm.New()
	mustView(rt, func(stm.Tx) {
		require.Eventually(t, func() bool { return !rt.SweepIsDue() }, time.Minute, 20*time.Millisecond)
	})
	requireCollected(t, weak.Make((*txn.Ref)(rt).Runtime()))
}

func TestAStoredVarKeepsNothingAfterTheView(t *testing.T) {
	rt, vars := stm.New(), make([]stm.Var[int], 20_000)
	before := liveHeap()
	mustView(rt, func(tx stm.Tx) {
		for i := range vars {
			vars[i].Store(1)
		}
		settle(t, rt)
		require.Zero(t, vars[0].Get(tx))
	})
	settle(t, rt)
	require.Less(t, liveHeap()-before, int64(8*len(vars)))
	runtime.KeepAlive(vars)
}
