package models

// A map's state is key, value, key, value and so on, in the order of the keys.

import (
	"iter"
	"slices"

	"github.com/mvtl/mvtl/stm"
)

// OfSortedMap returns an empty map as a Subject, which will have keys below the given number.
func OfSortedMap(system System, m SortedMap[int, int], keys int) Subject {
	const run = 12
	scan := func(entries func(tx stm.Tx, a, b int) iter.Seq2[int, int], model func(s []int, a, b int) []int) method {
		return reading(func(tx stm.Tx, a, b int) (pairs []int) {
			for key, value := range entries(tx, a, b) {
				pairs = append(pairs, key, value)
			}
			return pairs
		}, model)
	}
	pair := func(key, value int, ok bool) []int { return when(ok, key, value) }
	return Subject{
		System: system, arguments: keys,
		grow:   []string{"set", "set", "set", "set", "set", "set", "get", "len", "min", "max", "range", "rangeBackward"},
		shrink: []string{"delete", "delete", "deleteRun", "deleteRun", "set", "len", "from", "backwardFrom", "backward", "min", "max"},
		methods: map[string]method{
			"set": {true,
				func(tx stm.Tx, a, b int) []int { m.Set(tx, a, b); return nil },
				func(s []int, a, b int) (_, _ []int) { return splice(s, a, a+1, a, b), nil }},
			"delete": {true,
				func(tx stm.Tx, a, _ int) []int { return when(m.Delete(tx, a), a) },
				func(s []int, a, _ int) (_, _ []int) { return splice(s, a, a+1), when(len(within(s, a, a+1)) > 0, a) }},
			"deleteRun": {true,
				func(tx stm.Tx, a, _ int) []int {
					for i := range run {
						m.Delete(tx, a+i)
					}
					return nil
				},
				func(s []int, a, _ int) (_, _ []int) { return splice(s, a, a+run), nil }},
			"reset": {true,
				func(tx stm.Tx, _, _ int) []int { m.Clear(tx); return nil },
				func([]int, int, int) (_, _ []int) { return nil, nil }},
			"get": reading(
				func(tx stm.Tx, a, _ int) []int { value, ok := m.Get(tx, a); return pair(a, value, ok) },
				func(s []int, a, _ int) []int { return within(s, a, a+1) }),
			"len": reading(
				func(tx stm.Tx, _, _ int) []int { return []int{m.Len(tx)} },
				func(s []int, _, _ int) []int { return []int{len(s) / 2} }),
			"min": reading(
				func(tx stm.Tx, _, _ int) []int { return pair(m.Min(tx)) },
				func(s []int, _, _ int) []int { return s[:min(2, len(s))] }),
			"max": reading(
				func(tx stm.Tx, _, _ int) []int { return pair(m.Max(tx)) },
				func(s []int, _, _ int) []int { return s[max(0, len(s)-2):] }),
			"whole": scan(
				func(tx stm.Tx, _, _ int) iter.Seq2[int, int] { return m.All(tx) },
				func(s []int, _, _ int) []int { return s }),
			"backward": scan(
				func(tx stm.Tx, _, _ int) iter.Seq2[int, int] { return m.Backward(tx) },
				func(s []int, _, _ int) []int { return reversed(s) }),
			"range":         scan(m.Range, within),
			"rangeBackward": scan(m.RangeBackward, func(s []int, a, b int) []int { return reversed(within(s, a, b)) }),
			"from": scan(
				func(tx stm.Tx, a, _ int) iter.Seq2[int, int] { return m.From(tx, a) },
				func(s []int, a, _ int) []int { return s[index(s, a):] }),
			"backwardFrom": scan(
				func(tx stm.Tx, a, _ int) iter.Seq2[int, int] { return m.BackwardFrom(tx, a) },
				func(s []int, a, _ int) []int { return reversed(s[:index(s, a+1)]) }),
		},
	}
}

// index returns where key is, or would be.
func index(state []int, key int) (i int) {
	for i < len(state) && state[i] < key {
		i += 2
	}
	return i
}

func within(state []int, low, high int) []int {
	return state[index(state, low):index(state, max(low, high))]
}

// splice returns a state that has pairs in place of the keys from low up to high.
func splice(state []int, low, high int, pairs ...int) []int {
	return slices.Concat(state[:index(state, low)], pairs, state[index(state, high):])
}

func reversed(state []int) []int {
	pairs := slices.Collect(slices.Chunk(state, 2))
	slices.Reverse(pairs)
	return slices.Concat(pairs...)
}
