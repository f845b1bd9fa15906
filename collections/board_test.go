package collections

import (
	"cmp"
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/stm"
)

func TestAnAddRerunsOnlyThoseWhoWaitForIt(t *testing.T) {
	waiters := 4000
	if underRace {
		waiters = 400
	}
	type finder func(tx stm.Tx, key int) bool
	gets := func(m dictionary[int, int]) (dictionary[int, int], finder) {
		return m, func(tx stm.Tx, key int) bool { _, ok := m.Get(tx, key); return ok }
	}
	for name, setUp := range map[string]func() (dictionary[int, int], finder){
		"Map":       func() (dictionary[int, int], finder) { return gets(NewMap[int, int]()) },
		"SortedMap": func() (dictionary[int, int], finder) { return gets(NewSortedMap[int, int]()) },
		"Range": func() (dictionary[int, int], finder) {
			m := NewSortedMap[int, int]()
			return m, func(tx stm.Tx, key int) bool { return keysOf(m.Range(tx, key, key+1)) != nil }
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var runs, done atomic.Int32
				w := newWorld(t)
				m, find := setUp()
				for key := range waiters {
					block := func(tx stm.Tx) { runs.Add(1); tx.Check(find(tx, key)) }
					go func() {
						if key%2 == 0 {
							w.do(block)
						} else {
							w.view(block)
						}
						done.Add(1)
					}()
				}
				synctest.Wait()
				runs.Store(0)
				for key := range int32(50) {
					w.do(func(tx stm.Tx) { m.Set(tx, int(key), 0) })
					synctest.Wait()
					assert.Equal(t, []int32{key + 1, key + 1}, []int32{runs.Load(), done.Load()})
				}
				fill(w, m, waiters, 1)
			})
		})
	}
}

func TestWatchOfAMissingKey(t *testing.T) {
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		changed, err := w.Watch(t.Context(), infallible(func(tx stm.Tx) { m.Get(tx, 1) }))
		require.NoError(t, err)
		closed := func() bool {
			select {
			case <-changed:
				return true
			default:
				return false
			}
		}
		fill(w, m, 2000, 2)
		for way := range 4 {
			abandon(w, way, func(tx stm.Tx) { m.Set(tx, 1, 0) })
			require.False(t, closed(), "an add that was undone in way %d", way)
		}
		w.do(func(tx stm.Tx) {
			tx.OnCommit(func() { assert.True(t, closed(), "a hook could wait for the watcher") })
			m.Set(tx, 1, 0)
		})
	})
}

// The add comes after the look-up, and before the sleep or the watch begins.
func TestAnAddJustBeforeTheSleepIsSeen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, m := range []dictionary[int, int]{NewMap[int, int](), NewSortedMap[int, int]()} {
			w := newWorld(t)
			find := func(tx stm.Tx, key int) bool {
				_, ok := m.Get(tx, key)
				if !ok {
					aside(func() { w.do(func(tx stm.Tx) { m.Set(tx, key, 0) }) })
				}
				return ok
			}
			w.do(func(tx stm.Tx) { tx.Check(find(tx, 1)) })
			changed, err := w.Watch(t.Context(), infallible(func(tx stm.Tx) { find(tx, 2) }))
			require.NoError(t, err)
			<-changed
		}
	})
}

func TestKeysPassedAroundAreNeverMissed(t *testing.T) {
	const players, laps = 8, 40
	eachPolicyInBubble(t, func(_ *testing.T, w world) {
		for _, m := range []dictionary[int, int]{hashedMap[int](colliding), NewSortedMap[int, int]()} {
			var wg sync.WaitGroup
			for p := range players {
				wg.Go(func() {
					for range laps {
						w.do(func(tx stm.Tx) { tx.Check(m.Delete(tx, p)) })
						w.do(func(tx stm.Tx) {
							_, taken := m.Get(tx, (p+1)%players)
							tx.Check(!taken)
							m.Set(tx, (p+1)%players, 0)
						})
					}
				})
			}
			fill(w, m, players/2, 2)
			wg.Wait()
		}
	})
}

func TestThoseWhoGiveUpLeaveTheBoard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, m := newWorld(t), NewSortedMap[int, int]()
		ctx, cancel := context.WithCancel(t.Context())
		block := infallible(func(tx stm.Tx) { m.Get(tx, 1); m.Get(tx, 2) })
		_, err := w.Watch(ctx, block)
		require.NoError(t, err)
		go func() {
			assert.Error(t, w.AtomicallyContext(ctx, func(tx stm.Tx) error { _ = block(tx); tx.Retry(); return nil }))
		}()
		synctest.Wait()
		assert.True(t, m.sleepers.waiting.Load())
		cancel()
		synctest.Wait()
		assert.False(t, m.sleepers.waiting.Load())
	})
}

func TestBoardAgainstAList(t *testing.T) {
	type posting struct {
		from, to int // inclusive
		told     bool
		remove   func() bool
	}
	const keys = 200
	var b board[int]
	rng, posted := rand.New(rand.NewPCG(1, 8)), map[uint64]*posting{}
	for n := range uint64(3000) {
		low := rng.IntN(keys)
		g := gap[int]{bound[int]{low, inclusive}, bound[int]{low + rng.IntN(4), inclusive}, cmp.Compare[int]}
		p := &posting{from: low, to: g.high.key}
		switch rng.IntN(20) {
		case 0:
			g.low.kind, p.from = unbounded, 0
		case 1:
			g.high.kind, p.to = unbounded, keys
		case 2, 3, 4, 5:
			g.high.kind, p.to = exclusive, p.to-1
		}
		p.remove, posted[n] = b.Post(&g, wait.Notice{Arrival: n}), p
		if old := n - rng.Uint64N(100); posted[old] != nil {
			require.Equal(t, posted[old].told, posted[old].remove())
			delete(posted, old)
		}
		var want, got []uint64
		key := rng.IntN(keys)
		for n, p := range posted {
			if !p.told && p.from <= key && key <= p.to {
				p.told, want = true, append(want, n)
			}
		}
		for _, notice := range b.Announce(&key, nil) {
			got = append(got, notice.Arrival)
		}
		require.ElementsMatch(t, want, got)
	}
}

func TestAKeyThatWasLookedForCanBeReused(t *testing.T) {
	type path struct{ parts [1][]byte }
	w, m := newWorld(t), NewSortedMapFunc[path, int](func(a, b path) int { return cmp.Compare(a.parts[0][0], b.parts[0][0]) })
	of := func(part []byte) path { return path{[1][]byte{part}} }
	buffer := []byte{1}
	changed, err := w.Watch(t.Context(), infallible(func(tx stm.Tx) { m.Get(tx, of(buffer)) }))
	require.NoError(t, err)
	buffer[0] = 2
	w.do(func(tx stm.Tx) { m.Set(tx, of([]byte{1}), 0) })
	select {
	case <-changed:
	default:
		t.Error("the watch missed its key")
	}
}

func panicsAtNegatives(a, b int) int {
	if min(a, b) < 0 {
		panic(errUndo)
	}
	return cmp.Compare(a, b)
}

func TestAKeyThatCannotBeComparedLeavesNoSleeper(t *testing.T) {
	w, m := newWorld(t), NewSortedMapFunc[int, int](panicsAtNegatives)
	look := func(tx stm.Tx) { m.Get(tx, 1); m.Get(tx, -1) } // an empty map compares nothing
	assert.PanicsWithValue(t, errUndo, func() { w.do(func(tx stm.Tx) { look(tx); tx.Retry() }) })
	assert.PanicsWithValue(t, errUndo, func() { _, _ = w.Watch(t.Context(), infallible(look)) })
	assert.Nil(t, m.sleepers.root)
}

// The board compares a key after the commit, which is too late to refuse it.
func TestAKeyThatCannotBeComparedIsNotAddedToAnEmptyMap(t *testing.T) {
	w, m := newWorld(t), NewSortedMapFunc[int, int](panicsAtNegatives)
	_, err := w.Watch(t.Context(), infallible(func(tx stm.Tx) { m.Get(tx, 1) }))
	require.NoError(t, err)
	assert.PanicsWithValue(t, errUndo, func() { w.do(func(tx stm.Tx) { m.Set(tx, -1, 0) }) })
	w.view(func(tx stm.Tx) { assert.Zero(t, m.Len(tx), "a call that panicked has committed") })
}
