//go:build !explore

package step

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	_ "unsafe" // for go:linkname
)

// Explored reports whether a scheduler controls each step. If so, the engine
// starts no timer and does not back off.
const Explored = false

// The shared-memory types of the engine.
//
//nolint:revive // each is the type that it names
type (
	Bool           = atomic.Bool
	Int64          = atomic.Int64
	Uint64         = atomic.Uint64
	Uintptr        = atomic.Uintptr
	Pointer[T any] = atomic.Pointer[T]
	Mutex          = sync.Mutex
	Cond           = sync.Cond
)

// AfterFunc is [context.AfterFunc].
func AfterFunc(ctx context.Context, f func()) (stop func() bool) { return context.AfterFunc(ctx, f) }

// After calls f once d has passed, unless it is stopped.
func After(d time.Duration, f func()) (stop func() bool) { return time.AfterFunc(d, f).Stop }

// Spin is the body of a loop that waits for another goroutine to finish a few
// instructions; n counts its turns. Past about 20 microseconds, that goroutine
// has probably lost its processor and needs this one.
func Spin(n int) {
	if n < 256 {
		Pause(16 + n/2)
	} else {
		runtime.Gosched()
	}
}

// Pause burns about n nanoseconds without touching shared memory.
//
//go:noinline
func Pause(n int) {
	for range 2 * n { // the empty loop is the pause
	}
}

// Proc returns the number of the processor that the goroutine is running on.
// It is only a hint for picking a cache line: the goroutine can move at once.
func Proc() int {
	id := procPin()
	procUnpin()
	return id
}

// The runtime keeps these two linkable and unchanged: go.dev/issue/67401.

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()
