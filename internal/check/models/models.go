// Package models tests a sorted map or a queue against a plain model of it. The
// same tests run on the collections in process and on those of the remote mode.
package models

import (
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/mvtl/mvtl/stm"
)

// A SortedMap has the methods of collections.SortedMap and remote.SortedMap.
type SortedMap[K, V any] interface {
	Get(tx stm.Tx, key K) (V, bool)
	Set(tx stm.Tx, key K, value V)
	Delete(tx stm.Tx, key K) bool
	Len(tx stm.Tx) int
	Clear(tx stm.Tx)
	Min(tx stm.Tx) (K, V, bool)
	Max(tx stm.Tx) (K, V, bool)
	All(tx stm.Tx) iter.Seq2[K, V]
	Backward(tx stm.Tx) iter.Seq2[K, V]
	Range(tx stm.Tx, low, high K) iter.Seq2[K, V]
	RangeBackward(tx stm.Tx, low, high K) iter.Seq2[K, V]
	From(tx stm.Tx, start K) iter.Seq2[K, V]
	BackwardFrom(tx stm.Tx, start K) iter.Seq2[K, V]
}

// A Queue has the methods of collections.Queue and remote.Queue.
type Queue[T any] interface {
	Push(tx stm.Tx, value T)
	TryPush(tx stm.Tx, value T) bool
	Pop(tx stm.Tx) (T, bool)
	TryPop(tx stm.Tx) (T, bool)
	Peek(tx stm.Tx) (T, bool)
	Drain(tx stm.Tx) []T
	Len(tx stm.Tx) int
	Close(tx stm.Tx)
	Closed(tx stm.Tx) bool
}

// A System runs transactions, as a *stm.Runtime does.
type System interface {
	Atomically(fn func(stm.Tx) error, opts ...stm.Option) error
	View(fn func(stm.Tx) error, opts ...stm.Option) error
}

// A Subject is a collection of integers that began empty, with its model.
type Subject struct {
	System
	methods      map[string]method
	grow, shrink []string // the methods to draw from, in turn
	arguments    int      // are below this
}

// A method is one way to use a collection. States and results are both lists of
// integers, so that one driver serves every collection. Every Subject has the
// methods "whole", which reads everything, and "reset", which removes it.
type method struct {
	writes bool
	run    func(tx stm.Tx, a, b int) (result []int)
	model  func(state []int, a, b int) (next, result []int) // leaves state alone
}

// An op is a call of a method.
type op struct {
	name string
	a, b int
}

var whole = []op{{name: "whole"}}

func (s Subject) draw(rng *rand.Rand, growing bool, n int) []op {
	names := s.shrink
	if growing {
		names = s.grow
	}
	ops := make([]op, n)
	for i := range ops {
		ops[i] = op{names[rng.IntN(len(names))], rng.IntN(s.arguments), rng.IntN(s.arguments)}
		if rng.IntN(10*s.arguments) == 0 {
			ops[i].name = "reset"
		}
	}
	return ops
}

func (s Subject) run(tx stm.Tx, ops []op) (results [][]int) {
	for _, o := range ops {
		results = append(results, s.methods[o.name].run(tx, o.a, o.b))
	}
	return results
}

// check reports whether ops can give results in state, and the state after them.
func (s Subject) check(state []int, ops []op, results [][]int) (next []int, ok bool) {
	for i, o := range ops {
		var want []int
		if state, want = s.methods[o.name].model(state, o.a, o.b); !slices.Equal(want, results[i]) {
			return nil, false
		}
	}
	return state, true
}

// reading returns a method that changes nothing.
func reading(run func(tx stm.Tx, a, b int) []int, model func(state []int, a, b int) []int) method {
	return method{false, run, func(state []int, a, b int) (next, result []int) { return state, model(state, a, b) }}
}

func when(ok bool, values ...int) []int {
	if !ok {
		return nil
	}
	return values
}

func maybe(value int, ok bool) []int { return when(ok, value) }

func infallible(block func(stm.Tx)) func(stm.Tx) error {
	return func(tx stm.Tx) error {
		block(tx)
		return nil
	}
}
