package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/embedded"
	"github.com/mvtl/mvtl/stm"
)

func TestDevAndEmbeddedOpenEachOthersFolder(t *testing.T) {
	dir := t.TempDir()
	dev := "dev --listen 127.0.0.1:0 --data " + dir
	double := func(want int) {
		c, err := embedded.Open(t.Context(), dir)
		require.NoError(t, err)
		assert.NoError(t, c.Atomically(t.Context(), func(tx stm.Tx) error {
			assert.Equal(t, want, remote.Var[int](c, "n").Update(tx, func(n int) int { return 2 * n }))
			return nil
		}))
		assert.Regexp(t, "^1 .*is in use", mvtld(t, dev))
		require.NoError(t, c.Close())
	}
	double(0)
	address, stop := background(t, dev)
	assert.Equal(t, "0 0\n", mvtld(t, "get n --addr "+address))
	assert.Equal(t, "0 ", mvtld(t, "put n 21 --addr "+address))
	_, err := embedded.Open(t.Context(), dir)
	assert.ErrorContains(t, err, "is in use")
	stop()
	double(42)
}
