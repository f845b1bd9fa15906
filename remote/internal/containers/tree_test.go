package containers

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// randomKey is one of 400. Some begin others, some are long, and one is empty.
func randomKey(rng *rand.Rand) string {
	switch n := rng.IntN(400); {
	case n < 3:
		return strings.Repeat("\x00", n)
	case n%10 == 0:
		return strings.Repeat("1", 300) + strconv.Itoa(n)
	default:
		return strconv.Itoa(n)
	}
}

// edit makes a random change to m and to its model.
func edit(rng *rand.Rand, m *Map, model map[string]string, growing bool) {
	key := randomKey(rng)
	if growing == (rng.IntN(10) > 0) {
		model[key] = strings.Repeat("v", []int{0, 1, 2, 3, 100, 1000}[rng.IntN(6)])
		m.Set([]byte(key), []byte(model[key]))
	} else {
		m.Delete([]byte(key))
		delete(model, key)
	}
}

// Each client's hints are out of date, and some come of attempts that were dropped.
func TestATreeKeepsItsShapeAndItsEntries(t *testing.T) {
	for seed := range *seeds {
		rng, s, model := rand.New(rand.NewPCG(seed, 1)), state{}, map[string]string{}
		clients := []*Tree{client(), client(), client()}
		for step := range 300 {
			tree, next := clients[rng.IntN(3)], maps.Clone(model)
			block := func(tx *fakeTx) {
				for range rng.IntN(20) {
					edit(rng, tree.In(tx), next, step/75%2 == 0)
				}
				span := Span{[]byte(randomKey(rng)), []byte(randomKey(rng)), rng.IntN(2) == 0}
				var want []string
				for _, key := range slices.Sorted(maps.Keys(next)) {
					if key >= string(span.Low) && below([]byte(key), span.High) {
						want = append(want, key)
					}
				}
				if span.Backward {
					slices.Reverse(want)
				}
				require.Equal(t, want, scanned(tree.In(tx), span), "seed %d", seed)
			}
			if rng.IntN(5) == 0 {
				s.try(t, block)
			} else {
				s.commit(t, block)
				model = next
			}
			if step%5 == 0 {
				require.Equal(t, model, s.contents(t), "seed %d", seed)
			}
		}
		for key := range model {
			s.commit(t, func(tx *fakeTx) { require.True(t, clients[0].In(tx).Delete([]byte(key))) })
		}
		require.Empty(t, s, "seed %d", seed)
	}
}

func numbered(i int) []byte { return fmt.Appendf(nil, "%06d", i) }

func filled(t *testing.T, tree *Tree, n int) state {
	s := state{}
	s.commit(t, func(tx *fakeTx) {
		for i := range n {
			tree.In(tx).Set(numbered(i), nil)
		}
	})
	return s
}

func TestASparseTreeShrinks(t *testing.T) {
	tree := NewTree("tree", text, 4, new(Hints))
	s := filled(t, tree, 6400)
	s.commit(t, func(tx *fakeTx) {
		for _, i := range rand.New(rand.NewPCG(0, 2)).Perm(6400) {
			if i%32 != 0 {
				tree.In(tx).Delete(numbered(i))
			}
		}
	})
	assert.LessOrEqual(t, len(s), 200/16+1+8, "leaves that are a quarter full, the root, and counts")
}

func TestHintsSaveRounds(t *testing.T) {
	const n = 5000
	s, tree := filled(t, client(), n), client()
	get := func(tx *fakeTx) {
		_, found := tree.In(tx).Get(numbered(n / 2))
		require.True(t, found)
	}
	assert.Greater(t, s.try(t, get).rounds, 4)
	assert.Equal(t, 1, s.try(t, get).rounds)

	s.commit(t, func(tx *fakeTx) {
		for i := range 6 {
			client().In(tx).Set(fmt.Append(numbered(n/2-1), i), nil)
			client().In(tx).Set(fmt.Append(numbered(n/2), i), nil)
		}
	})
	assert.LessOrEqual(t, s.try(t, get).rounds, 4, "a split does not send it back to the root")
	assert.Equal(t, 1, s.try(t, get).rounds)
}

func TestALoopThatWritesStillFetchesInBatches(t *testing.T) {
	tree := NewTree("tree", text, 4, new(Hints))
	s := filled(t, tree, 3200)
	for _, backward := range []bool{false, true} {
		tx := s.try(t, func(tx *fakeTx) {
			tree.In(tx).Scan(Span{Backward: backward}, func(key, _ []byte) bool {
				tree.In(tx).Set(key, []byte("v"))
				return true
			})
		})
		assert.GreaterOrEqual(t, len(tx.writes), 90)
		assert.LessOrEqual(t, tx.rounds, 6)
	}
}

func TestHintsAreBounded(t *testing.T) {
	var h Hints
	branch := &node{level: 1, entries: []entry{{key: make([]byte, 1<<20)}}}
	for i := range 100 {
		h.note(strconv.Itoa(i), branch)
		require.Same(t, branch, h.branch(strconv.Itoa(i)))
	}
	assert.Len(t, h.branches, maxHints>>20)
}

func TestHintsDoNotLeadToLitter(t *testing.T) {
	const n = 6000
	stale := client()
	s := filled(t, stale, n)
	littered := true
	s.commit(t, func(tx *fakeTx) { client().In(tx).Clear() })
	for sweeps := 0; littered; sweeps++ {
		s.try(t, func(tx *fakeTx) {
			tree := client()
			tree.hints.branches = maps.Clone(stale.hints.branches)
			m := tree.In(tx)
			_, found := m.Get(numbered(0))
			require.False(t, found)
			require.True(t, m.Littered)
		})
		s.commit(t, func(tx *fakeTx) {
			m := client().In(tx)
			for i := range 1000 * (1 - min(sweeps, 1)) { // a second Clear adds to the litter of the first
				m.Set(numbered(n+i), nil)
			}
			m.Clear()
			m.Set([]byte("new"), []byte("value"))
			m.Sweep()
			littered = m.Littered
		})
	}
	assert.Equal(t, map[string]string{"new": "value"}, s.contents(t))
}

func TestLitterIsSweptWhateverItsKindOfKey(t *testing.T) {
	s := filled(t, client(), 2000)
	s.commit(t, func(tx *fakeTx) {
		m := client().In(tx)
		m.Clear()
		require.True(t, m.Littered)
	})
	s.commit(t, func(tx *fakeTx) {
		m := NewTree("tree", signed, 4, new(Hints)).In(tx)
		m.Set(EncodeKey(1), nil)
		m.Clear()
		m.Sweep()
	})
	assert.Empty(t, s)
}

// useEverything must end, with a result or through Fail, whatever it reads.
func useEverything(rng *rand.Rand, tree *Tree, tx *fakeTx) {
	m, q := tree.In(tx), NewLine("queue").In(tx)
	for range 5 {
		switch rng.IntN(10) {
		case 0:
			scanned(m, Span{Backward: rng.IntN(2) == 0})
		case 1:
			m.Scan(Span{Low: []byte(randomKey(rng))}, func(key, _ []byte) bool { m.Delete(key); return true })
		case 2:
			m.Len()
			m.Clear()
		case 3:
			q.Push(nil)
			q.Drain()
		case 4:
			for _, more := q.Peek(); more; {
				_, more = q.Pop()
			}
		default:
			edit(rng, m, map[string]string{}, rng.IntN(2) == 0)
		}
	}
}

// history returns the states that a tree and a queue go through.
func history(t *testing.T, rng *rand.Rand) (states []state) {
	s, tree := state{}, client()
	for step := range 60 {
		s.commit(t, func(tx *fakeTx) {
			for range 30 {
				edit(rng, tree.In(tx), map[string]string{}, step/15%2 == 0)
				if q := NewLine("queue").In(tx); rng.IntN(5) < 3 {
					q.Push([]byte("value"))
				} else {
					q.Pop()
				}
			}
		})
		states = append(states, maps.Clone(s))
	}
	return states
}

// Under the protocol graph, each record may come from another instant.
func TestNothingLoopsOnAMixOfStates(t *testing.T) {
	caught := map[error]int{}
	for seed := range *seeds {
		rng, tree := rand.New(rand.NewPCG(seed, 3)), client()
		states := history(t, rng)
		for range 500 {
			first := rng.IntN(len(states))
			mix := states[first : first+1+rng.IntN(len(states)-first)]
			_, err := attempt(func(key string) []byte { return mix[rng.IntN(len(mix))][key] }, func(tx *fakeTx) { useEverything(rng, tree, tx) })
			if caught[err]++; len(mix) == 1 {
				require.NoError(t, err, "seed %d", seed)
			}
		}
	}
	assert.Positive(t, caught[errTorn])
	assert.Positive(t, caught[errEnds])
}

func TestDamageIsAnErrorAndNoPanic(t *testing.T) {
	caught := 0
	for seed := range *seeds {
		rng := rand.New(rand.NewPCG(seed, 4))
		s, tree := history(t, rng)[40], client()
		keys := slices.Sorted(maps.Keys(s))
		damaged := func(key string) []byte {
			record := slices.Clone(s[key])
			switch way := rng.IntN(20); {
			case record == nil:
			case way == 0:
				return record[:rng.IntN(len(record))]
			case way == 1:
				record[rng.IntN(min(len(record), 40))] = byte(rng.Uint32())
			case way == 2:
				return s[keys[rng.IntN(len(keys))]]
			}
			return record
		}
		for range 500 {
			if _, err := attempt(damaged, func(tx *fakeTx) { useEverything(rng, tree, tx) }); err != nil {
				caught++
			}
		}
	}
	assert.Positive(t, caught)
}
