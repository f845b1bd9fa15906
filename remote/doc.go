// Package remote runs transactions on variables that live in partition servers.
// A function written over [stm.Tx] and [stm.Var] runs unchanged.
//
//	c, err := remote.Dial(ctx, "127.0.0.1:7420") // started by: mvtld dev --data DIR
//	...
//	hits := remote.Var[int](c, "hits")
//	err = c.Atomically(ctx, func(tx stm.Tx) error {
//		hits.Set(tx, hits.Get(tx)+1)
//		return nil
//	})
//
// [SortedMap] and [Queue] take part in the same transactions. Package embedded
// runs a cluster inside the process.
//
// A commit that returned nil is durable, and atomic across partitions. A block
// is never applied twice. docs/remote/using.md has the guarantees and the limits.
package remote
