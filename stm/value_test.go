package stm_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func TestABlockWithAResult(t *testing.T) {
	v := stm.NewVar(1)
	n, err := stm.AtomicallyValue(t.Context(), func(tx stm.Tx) (int, error) { return v.Update(tx, increment), nil }, pessimistic)
	require.NoError(t, err)
	require.Equal(t, 2, n)
	n, err = stm.ViewValue(t.Context(), func(tx stm.Tx) (int, error) { return v.Get(tx), nil })
	require.NoError(t, err)
	require.Equal(t, 2, n)
	require.Panics(t, func() {
		_, _ = stm.ViewValue(t.Context(), func(tx stm.Tx) (int, error) { return v.Update(tx, increment), nil })
	})
}

func TestAResultIsZeroWithAnError(t *testing.T) {
	for _, run := range []func(context.Context, func(stm.Tx) (int, error), ...stm.Option) (int, error){
		stm.AtomicallyValue[int], stm.ViewValue[int],
	} {
		n, err := run(t.Context(), func(stm.Tx) (int, error) { return 1, errBlock })
		require.Equal(t, errBlock, err)
		require.Zero(t, n)

		ctx, cancel := context.WithCancel(t.Context())
		n, err = run(ctx, func(stm.Tx) (int, error) { cancel(); return 1, nil })
		require.ErrorIs(t, err, context.Canceled)
		require.Zero(t, n)
		require.Panics(t, func() { _, _ = run(t.Context(), nil) })
	}
}
