package protocol

import (
	"iter"
	"time"
)

// An Ageing is a queue of things that fall due in the order they were added.
// The zero Ageing is empty.
type Ageing[T any] struct{ entries []aged[T] }

type aged[T any] struct {
	added time.Time
	value T
}

// Add appends a value.
func (a *Ageing[T]) Add(now time.Time, value T) { a.entries = append(a.entries, aged[T]{now, value}) }

// Before removes and yields the values that were added before then.
func (a *Ageing[T]) Before(then time.Time) iter.Seq[T] {
	return func(yield func(T) bool) {
		for len(a.entries) > 0 && a.entries[0].added.Before(then) {
			value := a.entries[0].value
			a.entries[0], a.entries = aged[T]{}, a.entries[1:]
			if len(a.entries) == 0 {
				a.entries = nil // or the array would stay at its largest
			}
			if !yield(value) {
				return
			}
		}
	}
}

// All yields the values, and removes none.
func (a *Ageing[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, e := range a.entries {
			if !yield(e.value) {
				return
			}
		}
	}
}
