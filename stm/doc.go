// Package stm is a software transactional memory. Shared state lives in typed
// variables, and a block of code reads and writes any number of them as one
// indivisible step:
//
//	err := stm.Atomically(func(tx stm.Tx) error {
//		balance := from.Get(tx)
//		tx.Check(balance >= 10) // wait until there is enough
//		from.Set(tx, balance-10)
//		to.Set(tx, to.Get(tx)+10)
//		return nil
//	})
//
// Transactions are strictly serializable, never see a torn state, and cannot
// deadlock. There is no lock order to keep, and any two functions that take a
// [Tx] compose into a larger transaction.
//
// # Two rules
//
// A block may run more than once, so it must have no effect except on its
// variables. Put I/O in [Tx.OnCommit], or after the call.
//
// A value in a [Var] is shared, so it must not change. To change a map, slice
// or pointee, set the variable to a changed copy, or use package collections.
//
// The stmvet command finds the common ways to break either rule. It cannot see
// behind an interface or follow every value, so a clean run is not a proof.
//
// # Reading and waiting
//
// [View] reads one instant, and a [Snapshot] keeps one for any number of
// goroutines. [Tx.Retry] waits inside a block, and [Watch] gives a channel to
// select on.
//
// # Policies
//
// How conflicts are settled can be chosen per transaction with [WithPolicy].
// The guarantees hold for any mix of policies. The default suits most programs.
package stm
