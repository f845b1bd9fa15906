// Package step names every operation by which the engine's goroutines affect
// each other. In a normal build these are aliases of the types in sync and
// sync/atomic, and cost nothing. Under the build tag "explore" each one is a
// point at which a test's scheduler picks who runs next.
package step
