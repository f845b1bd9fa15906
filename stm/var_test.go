package stm_test

import (
	"io"
	"math"
	"runtime"
	"testing"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// roundTrip passes the values, and T's zero, through every way in and out.
func roundTrip[T any](t *testing.T, rt *stm.Runtime, values ...T) {
	t.Helper()
	var v stm.Var[T]
	var zero T
	require.Equal(t, zero, v.Load())
	for _, want := range append(values, zero) {
		require.Equal(t, want, stm.NewVar(want).Load())
		must(rt, func(tx stm.Tx) {
			v.Set(tx, zero)
			v.Set(tx, want)
			require.Equal(t, want, v.Get(tx))
		})
		require.Equal(t, want, v.Load())
		v.Store(zero)
		v.Store(want)
		mustView(rt, func(tx stm.Tx) { require.Equal(t, want, v.Get(tx)) })
	}
}

func TestEveryShapeOfValueRoundTrips(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		n := 7
		roundTrip(t, rt, true)
		roundTrip[int8](t, rt, -1, 127)
		roundTrip[int64](t, rt, math.MinInt64, -1)
		roundTrip(t, rt, [3]byte{1, 2, 3})
		roundTrip(t, rt, 1.5, math.Inf(-1))
		roundTrip(t, rt, "text")
		roundTrip(t, rt, &n)
		roundTrip(t, rt, struct{ p *int }{&n})
		roundTrip(t, rt, map[int]int{1: 2})
		roundTrip(t, rt, make(chan int))
		roundTrip(t, rt, []int{1}, []int{})
		roundTrip(t, rt, io.EOF, nil)
		roundTrip[any](t, rt, 1, []int{2}, nil)
		roundTrip(t, rt, struct{}{})
		roundTrip(t, rt, [0]*int{})
		roundTrip(t, rt, [40]int{39: 1})

		nan, f := stm.NewVar(0.0), stm.NewVar[func() int](nil)
		set(rt, nan, math.NaN())
		set(rt, f, func() int { return n })
		require.True(t, math.IsNaN(nan.Load()))
		require.Equal(t, 7, f.Load()())
	})
}

func keepsAlive[T any](t *testing.T, wrap func(*[64]byte) T) {
	t.Helper()
	p := new([64]byte)
	v, ref := stm.NewVar(wrap(p)), weak.Make(p)
	runtime.GC()
	require.NotNil(t, ref.Value())
	runtime.KeepAlive(v)
}

func TestTheCollectorSeesPointersInSmallValues(t *testing.T) {
	type padded struct {
		_ [0]int
		p *[64]byte
	}
	keepsAlive(t, func(p *[64]byte) *[64]byte { return p })
	keepsAlive(t, func(p *[64]byte) unsafe.Pointer { return unsafe.Pointer(p) })
	keepsAlive(t, func(p *[64]byte) padded { return padded{p: p} })
	keepsAlive(t, func(p *[64]byte) [1]padded { return [1]padded{{p: p}} })
	keepsAlive(t, func(p *[64]byte) func() byte { return func() byte { return p[0] } })
}

func TestUpdateReturnsTheNewValue(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		v := stm.NewVar(1)
		must(rt, func(tx stm.Tx) {
			require.Equal(t, 2, v.Update(tx, increment))
			require.Equal(t, 3, v.Update(tx, increment))
		})
		require.Equal(t, 3, v.Load())
	})
}

func TestALargeTransactionReadsItsOwnWrites(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		vars := make([]stm.Var[int], 5000)
		must(rt, func(tx stm.Tx) {
			for range 2 {
				for i := range vars {
					vars[i].Set(tx, vars[i].Get(tx)+i)
				}
			}
		})
		for i := range vars {
			if got := vars[i].Load(); got != 2*i {
				require.Equal(t, 2*i, got)
			}
		}
	})
}

func TestLoadAndStoreLeaveAVarToAnyRuntime(t *testing.T) {
	rt, v := stm.New(), stm.NewVar(1)
	v.Store(v.Load() + 1)
	must(rt, func(tx stm.Tx) { v.Update(tx, increment) })
	v.Store(v.Load() + 1)
	mustView(rt, func(tx stm.Tx) { require.Equal(t, 4, v.Get(tx)) })
}

func TestThePackagesFunctionsUseTheDefaultRuntime(t *testing.T) {
	v, named := stm.NewVar(0), stm.WithName(t.Name())
	write := func(tx stm.Tx) error { v.Update(tx, increment); return nil }
	read := func(tx stm.Tx) error { require.Equal(t, 2, v.Get(tx)); return nil }
	before := stm.Default().Stats().ByName[t.Name()].Commits
	require.NoError(t, stm.Atomically(write, named))
	require.NoError(t, stm.AtomicallyContext(t.Context(), write, named))
	require.NoError(t, stm.View(read, named))
	require.NoError(t, stm.ViewContext(t.Context(), read, named))
	require.Equal(t, before+4, stm.Default().Stats().ByName[t.Name()].Commits)
}
