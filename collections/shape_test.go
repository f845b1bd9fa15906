package collections

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// churn adds n keys and deletes them again, and calls check along the way.
func churn(w world, m dictionary[int, int], n int, order func() []int, check func(tx stm.Tx, size int)) {
	const batch = 250
	for _, adding := range []bool{true, false} {
		keys := order()
		for done := batch; done <= n; done += batch {
			w.do(func(tx stm.Tx) {
				for _, key := range keys[done-batch : done] {
					if adding {
						m.Set(tx, key, key)
					} else {
						m.Delete(tx, key)
					}
				}
			})
			size := done
			if !adding {
				size = n - done
			}
			w.view(func(tx stm.Tx) { check(tx, size) })
		}
	}
}

func TestTreeStaysBalanced(t *testing.T) {
	const n = 3000
	rng := rand.New(rand.NewPCG(1, 1))
	counting := func(from, step int) func() []int {
		return func() (keys []int) {
			for i := range n {
				keys = append(keys, from+i*step)
			}
			return keys
		}
	}
	for name, order := range map[string]func() []int{
		"random": func() []int { return rng.Perm(n) }, "ascending": counting(0, 1), "descending": counting(n, -1),
	} {
		t.Run(name, func(t *testing.T) {
			m, tallest := NewSortedMap[int, int](), 0
			churn(newWorld(t), m, n, order, func(tx stm.Tx, size int) {
				tallest = max(tallest, checkTree(t, tx, m.top(tx)))
				keys := keysOf(m.All(tx))
				require.Len(t, keys, size)
				require.IsIncreasing(t, keys)
			})
			assert.GreaterOrEqual(t, tallest, 4, "branches were never split and merged")
		})
	}
}

// checkTree checks what treeNode promises, and returns the height.
func checkTree(t *testing.T, tx stm.Tx, node *treeNode[int, int]) int {
	require.False(t, node.tooLarge())
	if node.isLeaf() {
		require.Len(t, node.values, len(node.keys))
		return 1
	}
	require.NotEmpty(t, node.keys)
	require.Len(t, node.children, len(node.keys)+1)
	var height int
	for i, v := range node.children {
		child := v.Get(tx)
		require.False(t, child.tooSmall())
		if h := checkTree(t, tx, child); i == 0 {
			height = h
		} else {
			require.Equal(t, height, h)
			require.Equal(t, child.firstLeaf(tx).keys[0], node.keys[i-1])
		}
	}
	return height + 1
}

func TestTrieGrowsAndShrinks(t *testing.T) {
	const n = 3000
	rng := rand.New(rand.NewPCG(1, 2))
	m, most := hashedMap[int](crowded), 0
	churn(newWorld(t), m, n, func() []int { return rng.Perm(n) }, func(tx stm.Tx, size int) {
		entries, branches := checkTrie(t, tx, m.root[:])
		require.Equal(t, size, entries)
		require.LessOrEqual(t, branches, size/2)
		most = max(most, branches)
	})
	assert.Greater(t, most, 2+2<<branchBits, "the trie never got a third level of branches")
}

func checkTrie(t *testing.T, tx stm.Tx, slots []stm.Var[*trieNode[int, int]]) (entries, branches int) {
	for i := range slots {
		switch node := slots[i].Get(tx); {
		case node.isBranch():
			e, b := checkTrie(t, tx, node.slots[:])
			require.Positive(t, e, "an empty branch")
			entries, branches = entries+e, branches+b+1
		case node != nil:
			require.NotEmpty(t, node.entries)
			require.LessOrEqual(t, len(node.entries), maxBucket)
			entries += len(node.entries)
		}
	}
	return entries, branches
}
