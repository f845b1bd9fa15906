package collections

import (
	"cmp"
	"math/rand/v2"
	"slices"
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
	const n = 2000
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
				tallest = max(tallest, checkTree(t, tx, m.root.Get(tx)))
				keys := keysOf(m.All(tx))
				require.Len(t, keys, size)
				require.IsIncreasing(t, keys)
			})
			assert.GreaterOrEqual(t, tallest, 3, "branches were never split and merged")
		})
	}
}

// checkTree checks what treeNode promises, and returns the height.
func checkTree(t *testing.T, tx stm.Tx, node *treeNode[int, int]) int {
	if node == nil {
		return 0
	}
	require.False(t, node.tooLarge())
	if !node.isBranch() {
		require.NotEmpty(t, node.entries)
		return 1
	}
	require.Greater(t, len(node.children), 1)
	require.Zero(t, node.children[0].key)
	var height int
	for i, c := range node.children {
		child := c.v.Get(tx)
		require.False(t, child.tooSmall())
		if h := checkTree(t, tx, child); i == 0 {
			height = h
		} else {
			require.Equal(t, height, h)
			require.Equal(t, child.firstLeaf(tx).entries[0].key, c.key)
		}
	}
	return height + 1
}

func TestTrieGrowsAndShrinks(t *testing.T) {
	const n = 4000
	rng := rand.New(rand.NewPCG(1, 2))
	for name, order := range map[string]func() []int{
		"random": func() []int { return rng.Perm(n) },
		"by hash": func() []int {
			return slices.SortedFunc(slices.Values(rng.Perm(n)), func(a, b int) int { return cmp.Compare(crowded(a), crowded(b)) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := hashedMap[int](crowded)
			churn(newWorld(t), m, n, order, func(tx stm.Tx, size int) {
				var all trieShape
				for _, root := range m.madeRoots {
					all.add(t, tx, root.Get(tx), 0)
				}
				require.Equal(t, size, all.entries)
				require.LessOrEqual(t, all.slots, size)
				if name == "random" {
					require.LessOrEqual(t, all.tablesPassed, size*3/2, "tables nest where they should grow")
				}
			})
		})
	}
}

type trieShape struct{ entries, slots, tablesPassed int }

func (s *trieShape) add(t *testing.T, tx stm.Tx, node *trieNode[int, int], depth int) {
	switch before := s.entries; {
	case node.isTable():
		s.slots += len(node.table.slots)
		for i := range node.table.slots {
			s.add(t, tx, node.table.slots[i].Get(tx), depth+1)
		}
		require.Greater(t, s.entries, before, "an empty table")
	case node != nil:
		require.NotEmpty(t, node.entries)
		require.LessOrEqual(t, len(node.entries), maxBucket)
		s.entries += len(node.entries)
		s.tablesPassed += depth * len(node.entries)
	}
}
