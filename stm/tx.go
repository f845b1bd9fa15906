package stm

import "github.com/mvtl/mvtl/internal/engine/txn"

// A Tx is one attempt at a transaction. Pass it by value. It is only for
// the goroutine that runs the block: in another, a conflict would end the process.
// Using it after the block ends panics.
//
// An attempt that conflicts or retries leaves its block by a panic, which the
// library recovers. A block that recovers it first gains nothing: the attempt
// stays doomed, and whatever the block returns is ignored.
type Tx txn.Handle

// Retry abandons the attempt, sleeps until a variable that it read has been
// written, and runs the block again. It does not return.
//
// Retry panics if nothing could wake it: the attempt has read no variable, and
// has no context that can be cancelled.
func (tx Tx) Retry() { panic(txn.Handle(tx).Verdict(false)) }

// Check calls [Tx.Retry] unless ok.
func (tx Tx) Check(ok bool) {
	if verdict := txn.Handle(tx).Verdict(ok); verdict != nil {
		panic(verdict)
	}
}

// OrElse calls the alternatives in order, and returns the result of the first
// that does not [Tx.Retry]. One that retries loses its writes and hooks. If all
// do, so does OrElse, and a change to anything that any of them read wakes it.
//
// An alternative that returns an error keeps its writes, like any function.
// Use [Tx.Try] to undo them.
func (tx Tx) OrElse(alternatives ...func(Tx) error) error {
	for _, alternative := range alternatives {
		need(alternative != nil, "OrElse", "alternative")
		retried, err := txn.Handle(tx).Alternative(txn.AsBlock(alternative))
		if !retried {
			return err
		}
	}
	tx.Retry()
	return nil
}

// Try calls fn as a nested transaction, and returns its result. If fn returns
// an error or panics, its writes and hooks are undone, and those made before
// it are kept.
func (tx Tx) Try(fn func(Tx) error) error {
	need(fn != nil, "Try", "block")
	return txn.Handle(tx).Try(txn.AsBlock(fn))
}

// OnCommit has f called once if this attempt commits. Hooks run in the order
// they were added, on the caller's goroutine, before the call returns.
//
// By then the transaction is over and holds nothing. A hook may start another,
// and may see the writes of later ones. If a hook panics, the commit stands,
// the remaining hooks run, and the panic goes on to the caller.
func (tx Tx) OnCommit(f func()) {
	need(f != nil, "OnCommit", "function")
	txn.Handle(tx).OnCommit(f)
}

// need panics for a nil argument.
func need(ok bool, function, argument string) {
	if !ok {
		panicNil(function, argument)
	}
}

func panicNil(function, argument string) { panic("stm: " + function + " with a nil " + argument) }
