// Package mvtl is the root of a software transactional memory built on
// multiversion timestamp locking. It exports nothing: programs import
// [github.com/mvtl/mvtl/stm], and choose how transactions lock with
// [github.com/mvtl/mvtl/policies]. Data structures are in
// [github.com/mvtl/mvtl/collections] and
// [github.com/mvtl/mvtl/tables].
//
// The benchmarks in this directory run five workloads under every policy and
// under one [sync.RWMutex]:
//
//	go test -run '^$' -bench . -cpu 1,2
//
// The comparison with other libraries is in docs/performance.md.
package mvtl
