package collections

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// conflict runs the transactions in middle between the end of outer's block and
// its commit, and reports whether any block ran twice. Under a locking policy a
// conflict is a wait instead, and so a test that hangs.
func (w world) conflict(outer func(stm.Tx), middle ...func(stm.Tx)) bool {
	var (
		runs    int
		written stm.Var[bool] // keeps outer from committing in the past
	)
	w.do(func(tx stm.Tx) {
		runs++
		outer(tx)
		written.Set(tx, true)
		if runs == 1 {
			aside(func() {
				for _, block := range middle {
					w.do(func(tx stm.Tx) { runs++; block(tx) })
				}
				if w.Stats().ByPolicy["Adaptive"].Commits > 0 {
					written.Load()
				}
			})
		}
	})
	return runs > 1+len(middle)
}

func times(n int, block func(stm.Tx)) (blocks []func(stm.Tx)) {
	for range n {
		blocks = append(blocks, block)
	}
	return blocks
}

func TestReplacingValuesNeverConflicts(t *testing.T) {
	eachPolicy(t, func(t *testing.T, w world) {
		for _, m := range []dictionary[int, int]{hashedMap[int](colliding), NewSortedMap[int, int]()} {
			fill(w, m, 30, 1)
			bump := func(key int) func(stm.Tx) {
				return func(tx stm.Tx) {
					value, _ := m.Get(tx, key)
					m.Set(tx, key, value+m.Len(tx))
				}
			}
			for key := 1; key < 30; key++ {
				assert.False(t, w.conflict(bump(0), bump(key)))
			}
		}
	})
}

func TestDistantKeysComeAndGoWithoutConflict(t *testing.T) {
	eachPolicy(t, func(t *testing.T, w world) {
		sorted := NewSortedMap[int, int]()
		fill(w, sorted, 100, 2)
		for _, m := range []dictionary[int, int]{hashedMap[int](scramble), sorted} {
			assert.False(t, w.conflict(func(tx stm.Tx) { m.Set(tx, 11, 0) }, func(tx stm.Tx) { m.Set(tx, 41, 0) }))
			assert.False(t, w.conflict(func(tx stm.Tx) { m.Delete(tx, 11) }, func(tx stm.Tx) { m.Delete(tx, 41) }))
		}
	})
}

func TestRandomKeysSeldomConflict(t *testing.T) {
	const pairs, span = 1000, 1 << 30
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		rng := rand.New(rand.NewPCG(1, 5))
		w.do(func(tx stm.Tx) {
			for range 10_000 {
				m.Set(tx, rng.IntN(span), 0)
			}
		})
		var adding, deleting int
		for range pairs {
			a, b := rng.IntN(span), rng.IntN(span)
			if w.conflict(func(tx stm.Tx) { m.Set(tx, a, 0) }, func(tx stm.Tx) { m.Set(tx, b, 0) }) {
				adding++
			}
			if w.conflict(func(tx stm.Tx) { m.Delete(tx, a) }, func(tx stm.Tx) { m.Delete(tx, b) }) {
				deleting++
			}
		}
		t.Logf("of %d pairs, %d conflict when added and %d when deleted", pairs, adding, deleting)
		assert.Less(t, adding, pairs/100)
		assert.Less(t, deleting, pairs/100)
	})
}

func TestNoPhantoms(t *testing.T) {
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		fill(w, m, 100, 2)
		for name, read := range map[string]func(stm.Tx){
			"Get":    func(tx stm.Tx) { m.Get(tx, 51) },
			"Delete": func(tx stm.Tx) { m.Delete(tx, 51) },
			"Len":    func(tx stm.Tx) { m.Len(tx) },
			"All":    func(tx stm.Tx) { keysOf(m.All(tx)) },
			"Clear":  m.Clear,
		} {
			assert.True(t, w.conflict(read, func(tx stm.Tx) { m.Set(tx, 51, 0) }), name)
			w.do(func(tx stm.Tx) { m.Delete(tx, 51) })
		}
	})
}

func TestScanCoversItsRangeOnly(t *testing.T) {
	w, m := newWorld(t), NewSortedMap[int, int]()
	fill(w, m, 100, 2)
	for _, read := range []func(stm.Tx){
		func(tx stm.Tx) { keysOf(m.Range(tx, 51, 80)) },
		func(tx stm.Tx) { keysOf(m.RangeBackward(tx, 51, 80)) },
	} {
		for key, want := range map[int]bool{31: false, 51: true, 65: true, 79: true, 81: false} {
			assert.Equal(t, want, w.conflict(read, func(tx stm.Tx) { m.Set(tx, key, 0) }), key)
			w.do(func(tx stm.Tx) { m.Delete(tx, key) })
		}
	}
}

func TestProducerAndConsumerDoNotConflict(t *testing.T) {
	const capacity = 100
	eachPolicy(t, func(t *testing.T, w world) {
		for _, backlog := range []int{1, capacity / 2, capacity - capacity/16 - 1} {
			for _, q := range []*Queue[int]{NewQueue[int](), NewBoundedQueue[int](capacity)} {
				push := func(tx stm.Tx) { q.Push(tx, 0) }
				pop := func(tx stm.Tx) { q.Pop(tx) }
				for _, block := range times(backlog, push) {
					w.do(block)
				}
				for _, order := range [][2]func(stm.Tx){{push, pop}, {pop, push}} {
					for i := range capacity + segmentLen {
						require.False(t, w.conflict(order[0], order[1]), "backlog %d, step %d", backlog, i)
					}
				}
			}
		}
	})
}

func TestSlowConsumerOutlastsProducers(t *testing.T) {
	w, q := newWorld(t), NewQueue[int]()
	push := func(tx stm.Tx) { q.Push(tx, 0) }
	pop := func(tx stm.Tx) { q.Pop(tx) }
	w.do(push)
	assert.False(t, w.conflict(pop, times(10_000, push)...))
	assert.False(t, w.conflict(push, times(9_999, pop)...))
	assert.True(t, w.conflict(push, push))
	assert.True(t, w.conflict(pop, pop))
}

// Under TO the producer commits before the pops that freed a segment, at a time
// when that segment still held values.
func TestProducerInThePastTakesNoSegmentInUse(t *testing.T) {
	w, q := world{stm.New(stm.WithDefaultPolicy(policies.TO())), t}, NewQueue[int]()
	const freed, queued = 8 * segmentLen, 9 * segmentLen
	var want []int
	for i := range queued + 3*segmentLen {
		want = append(want, i)
	}
	push := func(tx stm.Tx, values []int) {
		for _, value := range values {
			q.Push(tx, value)
		}
	}
	w.do(func(tx stm.Tx) { push(tx, want[:queued]) })
	runs, popped := 0, 0
	w.do(func(tx stm.Tx) {
		runs++
		aside(func() {
			for ; popped < freed; popped++ {
				w.do(func(tx stm.Tx) { q.Pop(tx) })
			}
		})
		push(tx, want[queued:])
	})
	assert.Equal(t, 1, runs)
	w.do(func(tx stm.Tx) { assert.Equal(t, want[freed:], q.Drain(tx)) })
}
