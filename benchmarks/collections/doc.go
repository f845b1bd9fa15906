// Package collections has benchmarks that compare the transactional collections
// with go-memdb, xsync, tidwall/btree and channels.
// docs/performance/collections.md has the results.
package collections
