//go:build explore

package step

import "sync/atomic"

// An Int64 is an [atomic.Int64] whose operations are steps.
type Int64 = Integer[int64]

// A Uint64 is an [atomic.Uint64] whose operations are steps.
type Uint64 = Integer[uint64]

// A Uintptr is an [atomic.Uintptr] whose operations are steps.
type Uintptr = Integer[uintptr]

// An Integer is an atomic integer whose operations are steps.
type Integer[T int64 | uint64 | uintptr] struct{ word atomic.Uint64 }

// Load returns the value.
func (x *Integer[T]) Load() T {
	before()
	v := x.word.Load()
	after(x, "load", false, v)
	return T(v)
}

// Store sets the value.
func (x *Integer[T]) Store(v T) {
	before()
	x.word.Store(uint64(v))
	after(x, "store", true, uint64(v))
}

// Swap sets the value and returns the old one.
func (x *Integer[T]) Swap(v T) T { return x.update("swap", func(T) T { return v }) }

// Add adds delta and returns the new value.
func (x *Integer[T]) Add(delta T) T {
	return x.update("add", func(old T) T { return old + delta }) + delta
}

// Or sets the bits of mask and returns the old value.
func (x *Integer[T]) Or(mask T) T { return x.update("or", func(old T) T { return old | mask }) }

// And clears the bits not in mask and returns the old value.
func (x *Integer[T]) And(mask T) T { return x.update("and", func(old T) T { return old & mask }) }

func (x *Integer[T]) update(name string, f func(T) T) T {
	before()
	for {
		old := x.word.Load()
		if v := uint64(f(T(old))); x.word.CompareAndSwap(old, v) {
			after(x, name, true, v)
			return T(old)
		}
	}
}

// CompareAndSwap sets the value to v if it is old, and reports whether it was.
func (x *Integer[T]) CompareAndSwap(old, v T) bool {
	before()
	swapped := x.word.CompareAndSwap(uint64(old), uint64(v))
	after(x, compareAndSwap, swapped, x.word.Load())
	return swapped
}

// A Bool is an [atomic.Bool] whose operations are steps.
type Bool struct{ word Uint64 }

// Load returns the value.
func (x *Bool) Load() bool { return x.word.Load() != 0 }

// Store sets the value.
func (x *Bool) Store(v bool) { x.word.Store(bit(v)) }

// Swap sets the value and returns the old one.
func (x *Bool) Swap(v bool) bool { return x.word.Swap(bit(v)) != 0 }

// CompareAndSwap sets the value to v if it is old, and reports whether it was.
func (x *Bool) CompareAndSwap(old, v bool) bool { return x.word.CompareAndSwap(bit(old), bit(v)) }

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// A Pointer is an [atomic.Pointer] whose operations are steps.
type Pointer[T any] struct{ word atomic.Pointer[T] }

// Load returns the value.
func (x *Pointer[T]) Load() *T {
	before()
	v := x.word.Load()
	after(x, "load", false, bit(v != nil))
	return v
}

// Store sets the value.
func (x *Pointer[T]) Store(v *T) {
	before()
	x.word.Store(v)
	after(x, "store", true, bit(v != nil))
}

// Swap sets the value and returns the old one.
func (x *Pointer[T]) Swap(v *T) *T {
	before()
	old := x.word.Swap(v)
	after(x, "swap", true, bit(v != nil))
	return old
}

// CompareAndSwap sets the value to v if it is old, and reports whether it was.
func (x *Pointer[T]) CompareAndSwap(old, v *T) bool {
	before()
	swapped := x.word.CompareAndSwap(old, v)
	after(x, compareAndSwap, swapped, bit(x.word.Load() != nil))
	return swapped
}
