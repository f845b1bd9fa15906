// Package collections has benchmarks that compare the transactional collections
// with go-memdb, xsync and channels. docs/collections.md has the results.
package collections
