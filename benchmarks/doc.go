// Package benchmarks runs the cells of the comparison under go test -bench, which
// suits profiling. For ratios that can be trusted, use cmd/compare.
package benchmarks
