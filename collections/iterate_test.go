package collections

import (
	"iter"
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

func TestScanForgetsWhatIsUndone(t *testing.T) {
	w, m := newWorld(t), NewSortedMap[int, int]()
	w.do(func(tx stm.Tx) {
		for _, key := range []int{1, 2, 3, 5} {
			m.Set(tx, key, 0)
		}
		var keys []int
		next, stop := iter.Pull2(m.All(tx))
		defer stop()
		take := func() bool {
			key, _, ok := next()
			keys = append(keys, when(ok, key)...)
			return ok
		}
		take()
		_ = tx.Try(func(tx stm.Tx) error {
			m.Delete(tx, 3)
			m.Set(tx, 4, 0)
			take()
			return errUndo
		})
		for take() {
		}
		assert.Equal(t, []int{1, 2, 3, 5}, keys)
	})
}

// pullAndUndo takes steps of seq inside and outside nested blocks, which change
// m, a little or a lot, and are then undone. step gets each result, or nil at the
// end, with the contents at that moment. changed gets them after each change.
func pullAndUndo(tx stm.Tx, rng *rand.Rand, m dictionary[int, int], keys int, seq iter.Seq2[int, int],
	step func(got []int, model map[int]int), changed func(model map[int]int),
) {
	next, stop := iter.Pull2(seq)
	defer stop()
	ok := true
	take := func(model map[int]int) {
		for n := rng.IntN(3); ok && n > 0; n-- {
			var key, value int
			key, value, ok = next()
			step(when(ok, key, value), model)
		}
	}
	for kept := maps.Collect(m.All(tx)); ok; {
		_ = tx.Try(func(tx stm.Tx) error {
			model, edits, adding := maps.Clone(kept), 1<<rng.IntN(9), rng.IntN(2) == 0
			if rng.IntN(20) == 0 {
				m.Clear(tx)
				clear(model)
				changed(model)
			}
			for i, from := 0, rng.IntN(keys); i < edits; i++ {
				if key := (from + i) % keys; adding {
					m.Set(tx, key, -i)
					model[key] = -i
				} else {
					m.Delete(tx, key)
					delete(model, key)
				}
			}
			changed(model)
			take(model)
			return errUndo
		})
		changed(kept)
		take(kept)
	}
}

func TestSortedMapUndoneWhileIterated(t *testing.T) {
	const keys = 600
	for seed := range 20 * *seeds {
		w, m := newWorld(t), NewSortedMap[int, int]()
		fill(w, m, keys/2, 2)
		w.do(func(tx stm.Tx) {
			seq, at, by := m.All(tx), -1, 1
			if seed%2 == 1 {
				seq, at, by = m.Backward(tx), keys, -1
			}
			pullAndUndo(tx, rand.New(rand.NewPCG(seed, 6)), m, keys, seq, func(got []int, model map[int]int) {
				var want []int
				for want == nil && -1 <= at+by && at+by <= keys {
					at += by
					value, ok := model[at]
					want = when(ok, at, value)
				}
				require.Equal(t, want, got, "seed %d", seed)
			}, func(map[int]int) {})
		})
	}
}

func TestMapUndoneWhileIterated(t *testing.T) {
	const keys = 300
	for _, hasher := range []func(int) uint64{scramble, crowded, colliding} {
		for seed := range 4 * *seeds {
			w, m := newWorld(t), hashedMap[int](hasher)
			fill(w, m, keys/2, 2)
			w.do(func(tx stm.Tx) {
				owed, seen := maps.Collect(m.All(tx)), map[int]bool{}
				pullAndUndo(tx, rand.New(rand.NewPCG(seed, 7)), m, keys, m.All(tx), func(got []int, model map[int]int) {
					if got == nil {
						require.Empty(t, owed, "seed %d", seed)
						return
					}
					value, ok := model[got[0]]
					require.Equal(t, when(ok, got[0], value), got, "seed %d", seed)
					require.False(t, seen[got[0]], "seed %d: %d came twice", seed, got[0])
					seen[got[0]] = true
					delete(owed, got[0])
				}, func(model map[int]int) {
					maps.DeleteFunc(owed, func(key, _ int) bool { _, ok := model[key]; return !ok })
				})
			})
		}
	}
}

// The loop's own leaf stays as it is, while those ahead of it split and merge.
func TestScanSeesBranchesChangeAheadOfIt(t *testing.T) {
	w, m := newWorld(t), NewSortedMap[int, int]()
	fill(w, m, 100, 100)
	w.do(func(tx stm.Tx) {
		var keys []int
		for key := range m.All(tx) {
			for i := 0; key == 0 && i < 40; i++ {
				m.Set(tx, 3001+i, 0)
				m.Delete(tx, 5000+100*i)
			}
			keys = append(keys, key)
		}
		assert.Equal(t, keysOf(m.All(tx)), keys)
	})
}

// Deleting the first key of a branch widens the branch before it, and leaves that
// one's node as it was. Undoing the deletion does the same to the branch itself.
func TestScanKeepsItsBoundsWhenABranchWidens(t *testing.T) {
	w, m := newWorld(t), NewSortedMap[int, int]()
	fill(w, m, 400, 10)
	var border int
	w.view(func(tx stm.Tx) {
		root := m.root.Get(tx)
		require.True(t, root.child(tx, 0).isBranch())
		border = root.children[1].key
	})
	w.do(func(tx stm.Tx) {
		var keys []int
		for key := range m.Range(tx, 0, border+1) {
			if keys = append(keys, key); key == 0 {
				m.Delete(tx, border)
				m.Set(tx, border+5, 0)
			}
		}
		assert.Equal(t, border-10, slices.Max(keys))
		m.Delete(tx, border+5)
	})

	w.view(func(tx stm.Tx) { border = m.root.Get(tx).children[1].key })
	w.do(func(tx stm.Tx) {
		next, stop := iter.Pull2(m.RangeBackward(tx, border+1, border+1000))
		defer stop()
		_ = tx.Try(func(tx stm.Tx) error {
			m.Delete(tx, border)
			next()
			return errUndo
		})
		var keys []int
		for key, _, ok := next(); ok; key, _, ok = next() {
			keys = append(keys, key)
		}
		assert.Equal(t, border+10, slices.Min(keys))
	})
}
