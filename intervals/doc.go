// Package intervals provides sets of timestamps as sorted, disjoint ranges.
//
// A [Set] is an immutable value: operations return a set and leave their
// operands alone, so sets can be copied and shared between goroutines. Ranges
// are closed, and may end at [clock.Infinity]. Ranges that overlap or touch are
// merged, so a set has only one form.
//
// A set of one range lives in the Set value itself. Making one with [Range] or
// [Point] never allocates, and neither does an operation whose result has at
// most one range or equals its receiver.
package intervals
