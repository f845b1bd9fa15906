package collections

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// meddle makes a few random changes to m and model. Some it takes back.
func meddle(tx stm.Tx, rng *rand.Rand, m dictionary[int, int], model map[int]int, keys int) (deleted []int) {
	for range rng.IntN(6) {
		switch key, value := rng.IntN(keys), rng.Int(); rng.IntN(8) {
		case 0, 1:
			m.Set(tx, key, value)
			model[key] = value
		case 2:
			_ = tx.Try(func(tx stm.Tx) error {
				m.Clear(tx)
				m.Set(tx, key, value)
				return errUndo
			})
		default:
			m.Delete(tx, key)
			delete(model, key)
			deleted = append(deleted, key)
		}
	}
	return deleted
}

func TestMapChangedWhileIterated(t *testing.T) {
	const keys = 200
	for _, hasher := range []func(int) uint64{scramble, crowded, colliding} {
		for seed := range 5 * *seeds {
			w, m := newWorld(t), hashedMap[int](hasher)
			fill(w, m, keys/2, 2)
			w.do(func(tx stm.Tx) {
				rng := rand.New(rand.NewPCG(seed, 3))
				model, seen := maps.Collect(m.All(tx)), map[int]bool{}
				owed := maps.Clone(model)
				for key, value := range m.All(tx) {
					require.Contains(t, model, key, "seed %d", seed)
					require.Equal(t, model[key], value, "seed %d", seed)
					require.False(t, seen[key], "seed %d: %d came twice", seed, key)
					seen[key] = true
					for _, settled := range append(meddle(tx, rng, m, model, keys), key) {
						delete(owed, settled)
					}
				}
				require.Empty(t, owed, "seed %d", seed)
				require.Equal(t, model, maps.Collect(m.All(tx)))
			})
		}
	}
}

func TestSortedMapChangedWhileIterated(t *testing.T) {
	const keys, low, high = 400, 50, 350
	for seed := range 10 * *seeds {
		w, m := newWorld(t), NewSortedMap[int, int]()
		fill(w, m, keys/2, 2)
		w.do(func(tx stm.Tx) {
			rng := rand.New(rand.NewPCG(seed, 4))
			model := maps.Collect(m.All(tx))
			seq, at, step := m.Range(tx, low, high), low-1, 1
			if seed%2 == 1 {
				seq, at, step = m.RangeBackward(tx, low, high), high, -1
			}
			advance := func() bool {
				for at += step; low <= at && at < high; at += step {
					if _, ok := model[at]; ok {
						return true
					}
				}
				return false
			}
			for key, value := range seq {
				require.True(t, advance(), "seed %d", seed)
				require.Equal(t, []int{at, model[at]}, []int{key, value}, "seed %d", seed)
				meddle(tx, rng, m, model, keys)
			}
			require.False(t, advance(), "seed %d", seed)
		})
	}
}

func TestLoopsThatEditEveryKey(t *testing.T) {
	const n = 3000
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		fill(w, m, n, 1)
		count := func(body func(tx stm.Tx, key int)) (steps, left int) {
			abandon(w, 0, func(tx stm.Tx) {
				for key := range m.All(tx) {
					steps++
					body(tx, key)
				}
				left = m.Len(tx)
			})
			return steps, left
		}
		steps, left := count(func(tx stm.Tx, key int) { m.Delete(tx, key) })
		assert.Equal(t, []int{n, 0}, []int{steps, left})
		steps, left = count(func(tx stm.Tx, key int) { m.Delete(tx, key); m.Set(tx, key, 0) })
		assert.Equal(t, []int{n, n}, []int{steps, left})
		steps, left = count(func(tx stm.Tx, _ int) { m.Clear(tx) })
		assert.Equal(t, []int{1, 0}, []int{steps, left})
	})
}

func TestIteratorsStopAndStartAgain(t *testing.T) {
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		fill(w, m, 3000, 1)
		w.do(func(tx stm.Tx) {
			all := m.All(tx)
			want := keysOf(all)
			var got []int
			for key := range all {
				m.Set(tx, -1, 0)
				m.Delete(tx, -1)
				if got = append(got, key); len(got) == 1000 {
					break
				}
			}
			assert.Len(t, got, 1000)
			again := keysOf(all)
			slices.Sort(want)
			slices.Sort(again)
			assert.Equal(t, want, again)
		})
	})
}

func TestViewKeepsItsSnapshot(t *testing.T) {
	const n = 1000
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		fill(w, m, n, 1)
		w.view(func(tx stm.Tx) {
			seen := map[int]int{}
			for key, value := range m.All(tx) {
				require.NotContains(t, seen, key)
				seen[key] = value
				aside(func() {
					w.do(func(tx stm.Tx) {
						m.Delete(tx, n-1-key)
						m.Set(tx, (key+1)%n, -1)
						m.Set(tx, n+key, -1)
						if len(seen) == n/2 {
							m.Clear(tx)
						}
					})
				})
			}
			require.Len(t, seen, n)
			for key := range n {
				require.Equal(t, key, seen[key])
			}
			assert.Equal(t, n, m.Len(tx))
		})
	})
}

func TestViewKeepsItsQueueAndCounter(t *testing.T) {
	w, q, c := newWorld(t), NewBoundedQueue[int](2), NewCounter()
	w.do(func(tx stm.Tx) { q.Push(tx, 7); c.Add(tx, 7) })
	w.view(func(tx stm.Tx) {
		assert.False(t, q.Closed(tx))
		aside(func() {
			for i := range 5 * segmentLen {
				w.do(func(tx stm.Tx) { q.Push(tx, i); q.Pop(tx); c.Add(tx, 1) })
			}
		})
		assert.Equal(t, []int{7}, maybe(q.Peek(tx)))
		assert.Equal(t, 1, q.Len(tx))
		assert.EqualValues(t, 7, c.Get(tx))
	})
}
