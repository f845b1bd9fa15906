//go:build explore

package step

import (
	"runtime"
	"unsafe"
)

// Explored reports whether a scheduler controls each step. If so, the engine
// starts no timer and does not back off.
const Explored = true

// An Op is one operation on shared memory, once it has happened.
type Op struct {
	Object unsafe.Pointer // its identity only; never dereferenced
	Name   string
	Wrote  bool
	Value  uint64 // what the object holds now; for a pointer, whether it is set
}

// A Scheduler runs one thread at a time. Each method is called by that thread.
type Scheduler interface {
	// Before returns when it is the thread's turn to do one operation.
	Before()
	// After reports that operation.
	After(Op)
	// Block puts off the thread's next turn until another thread has written
	// the object of its last operation.
	Block()
	// Proc returns the thread's number.
	Proc() int
}

var scheduler Scheduler

// Attach hands every step to s. With nil, the types act as those of sync and
// sync/atomic again. While s is attached, only its threads may take steps.
func Attach(s Scheduler) { scheduler = s }

func before() {
	if scheduler != nil {
		scheduler.Before()
	}
}

func after[T any](object *T, name string, wrote bool, value uint64) {
	if scheduler != nil {
		lostRace = name == compareAndSwap && !wrote
		scheduler.After(Op{unsafe.Pointer(object), name, wrote, value})
	}
}

const compareAndSwap = "cas"

// lostRace is set if the last operation was a compare-and-swap that failed.
// The write that made it fail may have been the last, so Spin must not block.
var lostRace bool

// Spin is the body of a loop that waits for one word to change: the word of
// the caller's last operation. A loop that watched two would be reported as a
// deadlock.
func Spin(int) {
	switch {
	case scheduler == nil:
		runtime.Gosched()
	case !lostRace:
		scheduler.Block()
	}
}

// Pause does nothing, since it touches no shared memory.
func Pause(int) {}

// Proc returns the number of the running thread, or zero outside an exploration.
func Proc() int {
	if scheduler == nil {
		return 0
	}
	return scheduler.Proc()
}
