package models

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/mvtl/mvtl/stm"
)

// CheckLoops fills an empty map, and changes it at random from inside a loop over a
// range, which is backward if seed is odd. It returns an error unless each step
// produces the next entry of the map as it is then.
func CheckLoops(system System, m SortedMap[int, int], seed uint64) error {
	const keys, low, high = 400, 50, 350
	s := OfSortedMap(system, m, keys)
	s.grow = []string{"set", "set", "delete", "delete", "delete", "delete", "get"}
	return system.Atomically(func(tx stm.Tx) error {
		var state []int
		for key := 0; key < keys; key += 2 {
			m.Set(tx, key, key)
			state = append(state, key, key)
		}
		rng, backward := rand.New(rand.NewPCG(seed, 2)), seed%2 == 1
		from, to, entries := low, high, m.Range
		left := func() []int { return within(state, from, to) }
		if backward {
			entries, left = m.RangeBackward, func() []int { return reversed(within(state, from, to)) }
		}
		for key, value := range entries(tx, low, high) {
			if want := left(); len(want) == 0 || !slices.Equal(want[:2], []int{key, value}) {
				return fmt.Errorf("seed %d: the loop produced %d: %d, with %v to come", seed, key, value, want)
			}
			if backward {
				to = key
			} else {
				from = key + 1
			}
			if rng.IntN(4) == 0 {
				_ = tx.Try(func(tx stm.Tx) error { m.Clear(tx); m.Set(tx, key, 0); return errUndo })
			}
			ops := s.draw(rng, true, rng.IntN(5))
			next, ok := s.check(state, ops, s.run(tx, ops))
			if state = next; !ok {
				return fmt.Errorf("seed %d: %v went wrong in the loop", seed, ops)
			}
		}
		if missed := left(); len(missed) > 0 {
			return fmt.Errorf("seed %d: the loop missed %v", seed, missed)
		}
		return nil
	})
}
