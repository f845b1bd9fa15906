package collections

// What the collections need of the engine, beyond the API of package stm.

import (
	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/stm"
)

// initVar is NewVar for a variable that is part of a larger allocation.
func initVar[T any](v *stm.Var[T], value T) { variable.Init((*variable.Of[T])(v), value) }

// join must precede a use of part that may be the first. It panics if anchor, which
// stands for the whole collection, belongs to another Runtime than tx does.
func join[P, A any](tx stm.Tx, part *stm.Var[P], anchor *stm.Var[A]) {
	if (*variable.Of[P])(part).Cell().Home() == nil {
		txn.Handle(tx).Claim((*variable.Of[A])(anchor).Cell())
	}
}

// An owner is the Runtime that a collection belongs to. It is zero if no block
// has used the collection, which is then empty.
type owner struct{ home *variable.Home }

func ownerOf[T any](v *stm.Var[T]) owner { return owner{(*variable.Of[T])(v).Cell().Home()} }

// view runs block as a View. With no owner it does nothing, so that printing a
// collection does not give it one.
func (o owner) view(block func(stm.Tx)) {
	if o.home != nil {
		_ = o.run(func(tx stm.Tx) error { block(tx); return nil }, true) // only the block could fail
	}
}

// update runs block as a transaction. With no owner it uses the default Runtime.
func (o owner) update(block func(stm.Tx) error) error {
	if o.home == nil {
		return stm.Atomically(block)
	}
	return o.run(block, false)
}

func (o owner) run(block func(stm.Tx) error, readOnly bool) error {
	return txn.RuntimeOf(o.home).Run(txn.AsBlock(block), readOnly, nil)
}
