package models

// A queue's state is its values, front first.

import (
	"slices"

	"github.com/mvtl/mvtl/stm"
)

// OfQueue returns an empty queue as a Subject. It has no bound if capacity is 0.
func OfQueue(system System, q Queue[int], capacity int) Subject {
	push := func(s []int, a, _ int) (next, result []int) {
		if capacity > 0 && len(s) == capacity {
			return s, nil
		}
		return append(slices.Clip(s), a), []int{a}
	}
	pop := func(s []int, _, _ int) (next, result []int) { return s[min(1, len(s)):], s[:min(1, len(s))] }
	return Subject{
		System: system, arguments: 40,
		grow:   []string{"tryPush", "tryPush", "tryPush", "push", "push", "pop", "peek", "len"},
		shrink: []string{"tryPop", "tryPop", "tryPop", "pop", "pop", "push", "peek", "len"},
		methods: map[string]method{
			"push":    {true, unlessItWaits(func(tx stm.Tx, a int) int { q.Push(tx, a); return a }), push},
			"pop":     {true, unlessItWaits(func(tx stm.Tx, _ int) int { value, _ := q.Pop(tx); return value }), pop},
			"tryPush": {true, func(tx stm.Tx, a, _ int) []int { return when(q.TryPush(tx, a), a) }, push},
			"tryPop":  {true, func(tx stm.Tx, _, _ int) []int { return maybe(q.TryPop(tx)) }, pop},
			"peek": reading(
				func(tx stm.Tx, _, _ int) []int { return maybe(q.Peek(tx)) },
				func(s []int, _, _ int) []int { return s[:min(1, len(s))] }),
			"len": reading(
				func(tx stm.Tx, _, _ int) []int { return []int{q.Len(tx)} },
				func(s []int, _, _ int) []int { return []int{len(s)} }),
			"reset": {true,
				func(tx stm.Tx, _, _ int) []int { return q.Drain(tx) },
				func(s []int, _, _ int) (_, _ []int) { return nil, s }},
			"whole": {true,
				func(tx stm.Tx, _, _ int) (values []int) {
					_ = tx.Try(func(tx stm.Tx) error { values = q.Drain(tx); return errUndo })
					return values
				},
				func(s []int, _, _ int) (_, _ []int) { return s, s }},
		},
	}
}

func unlessItWaits(call func(tx stm.Tx, a int) int) func(stm.Tx, int, int) []int {
	return func(tx stm.Tx, a, _ int) (result []int) {
		_ = tx.OrElse(infallible(func(tx stm.Tx) { result = []int{call(tx, a)} }), infallible(func(stm.Tx) {}))
		return result
	}
}
