package store_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// The values are large enough for pages of a few hundred keys, and so for ranges to be narrowed.
func TestPagesHaveWhatAStreamHas(t *testing.T) {
	r, rng := newRig(t), rand.New(rand.NewPCG(1, 0))
	j := r.mustNext()
	model := map[string]string{}
	for range 16 {
		var changes []*wire.Change
		for range 100 {
			key := "k"
			for range rng.IntN(9) {
				key += []string{"\x00", "a", "b", "\xfe", "\xff"}[rng.IntN(5)]
			}
			size := 0
			if strings.HasPrefix(key, "k\x00") || strings.HasPrefix(key, "k\xffa") {
				size = 32 << 10
			}
			model[key] = fmt.Sprint(len(model), strings.Repeat(".", size))
			changes = append(changes, put(key, model[key]))
		}
		require.NoError(t, j.write(changes[:50]...))
		require.NoError(t, j.write(changes[50:]...))
	}
	require.NoError(t, j.Fold())
	streamed := r.records(j, "k\xff")
	r.etcd.UsePages()
	require.Equal(t, model, r.records(j, ""))
	require.Equal(t, streamed, r.records(j, "k\xff"))
}
