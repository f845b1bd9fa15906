// Package collections has transactional data structures: [Map], [SortedMap],
// [Queue] and [Counter].
//
// A Go map in one [stm.Var] makes every writer conflict with every other. These
// types spread their contents over many variables, so that transactions which
// use different parts commit side by side.
//
// All contents are in variables, so every guarantee of package stm carries
// over, under any policy: operations on any number of collections commit
// together or not at all, a View sees a collection as it was at its snapshot,
// and Retry wakes when anything that an operation looked at changes.
//
// A collection belongs to the first Runtime that uses it, and must not be
// copied. As with a Var, what a stored key or value points to must not be
// changed. An iterator may be used only in the block whose Tx made it.
//
// A pointer to a collection prints, and encodes as JSON, as its contents. That
// takes a View of its own, so in a block it is a nested call, and does not see
// the block's writes. Decoding JSON is a transaction, which gives a collection
// to the default Runtime if no other has used it. Encoding fails on a cycle, as
// [stm.Var.MarshalJSON] does.
package collections
