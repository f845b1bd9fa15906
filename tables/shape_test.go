package tables

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// height checks the sizes of the nodes under n, and that its leaves are level.
func height(t *testing.T, tx stm.Tx, n *node[int, int]) (h int) {
	require.LessOrEqual(t, n.load(), full)
	for i, c := range n.children {
		child := c.value.top.Get(tx)
		require.GreaterOrEqual(t, child.load(), full/4)
		below := height(t, tx, child)
		require.True(t, i == 0 || below == h)
		h = below
	}
	return h + 1
}

func TestTreesStayBalanced(t *testing.T) {
	const n = 5000
	w, rng := newWorld(t), rand.New(rand.NewPCG(1, 2))
	ascending := slices.Sorted(slices.Values(rng.Perm(n)))
	for _, order := range [][2][]int{{ascending, rng.Perm(n)}, {rng.Perm(n), ascending}} {
		var tr tree[int, int]
		check := func(tx stm.Tx, want []int) int {
			require.Equal(t, slices.Sorted(slices.Values(want)), keysOf(func(yield func(int, int) bool) { tr.scan(tx, Span[int]{}, false, yield) }))
			return height(t, tx, tr.top.Get(tx))
		}
		w.do(func(tx stm.Tx) {
			for _, key := range order[0] {
				tr.add(tx, key, key)
			}
			require.InDelta(t, 3.5, check(tx, order[0]), 0.5)
			for i, key := range order[1] {
				if i%1000 == 990 {
					check(tx, order[1][i:])
				}
				require.True(t, tr.remove(tx, key))
			}
			require.True(t, tr.empty(tx))
		})
	}
}

// A directory has so many tries that only a large table gives them children.
func TestTriesGrowAndShrink(t *testing.T) {
	const n = 600
	for name, hash := range map[string]func(int) tagged[int]{
		"spread":    hashed[int],
		"colliding": func(key int) tagged[int] { return tagged[int]{uint64(key%3) << 62, key} },
	} {
		w, rng := newWorld(t), rand.New(rand.NewPCG(3, 4))
		var tr trie[int, int]
		w.do(func(tx stm.Tx) {
			for key := range n {
				tr.add(tx, entry[int, int]{hash(key), -key}, 0)
			}
			require.NotNil(t, tr.top.Get(tx).children, name)
			for _, key := range rng.Perm(n) {
				value, ok := tr.get(tx, hash(key), 0)
				require.True(t, ok && value == -key, name)
				tr.remove(tx, hash(key), 0)
				_, ok = tr.get(tx, hash(key), 0)
				require.False(t, ok, name)
			}
			require.Nil(t, tr.top.Get(tx), name)
		})
	}
}
