package stm

import (
	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/variable"
)

// A Var is a variable that transactions share. The zero Var is ready to use
// and holds the zero of T. A Var must not be copied after first use.
//
// A Var belongs to the first [Runtime] whose block uses it, and using it in a
// block of another panics.
//
// In the terms of the Go memory model, a commit happens before any read that
// sees one of its writes.
type Var[T any] variable.Of[T]

func (v *Var[T]) cell() *variable.Cell { return (*variable.Of[T])(v).Cell() }

// NewVar returns a variable that holds initial. It may be called in a block.
//
// A [Snapshot] or [View] that has been open for long does not keep the initial
// values of variables made after it, if they could point to other variables. That
// matters only if such a variable is passed to it outside any other. Then start
// from the zero Var, and use [Var.Set].
func NewVar[T any](initial T) *Var[T] {
	v := new(Var[T])
	variable.Init((*variable.Of[T])(v), initial)
	return v
}

// Named gives v a name for conflict profiles, traces and errors, and returns v.
func (v *Var[T]) Named(name string) *Var[T] {
	v.cell().SetName(name)
	return v
}

// Get returns the value of v in tx.
func (v *Var[T]) Get(tx Tx) T { return txn.Get(txn.Handle(tx), (*variable.Of[T])(v)) }

// Set changes the value of v in tx. Others see it once tx commits.
// Set panics in a [View].
func (v *Var[T]) Set(tx Tx, value T) { txn.Set(txn.Handle(tx), (*variable.Of[T])(v), value) }

// Update sets v to f of its value, and returns the new value.
func (v *Var[T]) Update(tx Tx, f func(T) T) T {
	value := f(v.Get(tx))
	v.Set(tx, value)
	return value
}

// Load returns the value of v, as a transaction of one read. It never waits
// for a running block. Inside a block, use [Var.Get].
func (v *Var[T]) Load() T { return txn.Load((*variable.Of[T])(v)) }

// Store sets the value of v, as a transaction of one write, on the [Runtime]
// that v belongs to. Inside a block, use [Var.Set].
func (v *Var[T]) Store(value T) { txn.Store(v.cell(), variable.Encode(value)) }
