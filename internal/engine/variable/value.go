package variable

// All of the package's unsafe code is in this file.

import (
	"fmt"
	"unsafe"
)

// A Value is a Go value with its type erased, in a form that can be loaded
// atomically. A value that is one pointer is in ptr, where the collector sees
// it. Any other that fits in a word is in bits. A larger one is in an
// immutable box that ptr points to. The zero Value is the zero of every type.
type Value struct {
	bits uintptr
	ptr  *byte
}

const wordSize = unsafe.Sizeof(uintptr(0))

// Boxed reports whether a T is too large to be stored in place.
func Boxed[T any]() bool { return unsafe.Sizeof(*new(T)) > wordSize }

// Encode erases the type of v.
func Encode[T any](v T) (e Value) {
	if unsafe.Sizeof(v) > wordSize { //nolint:gocritic // the inliner skips the dead branches of an if
		box := new(T)
		*box = v
		e.ptr = (*byte)(unsafe.Pointer(box))
	} else if unsafe.Sizeof(v) == wordSize && holdsPointer(v) {
		e.ptr = *(**byte)(unsafe.Pointer(&v))
	} else {
		*(*T)(unsafe.Pointer(&e.bits)) = v
	}
	return e
}

// Decode returns the T that e was encoded from.
func Decode[T any](e Value) (v T) {
	if unsafe.Sizeof(v) > wordSize {
		if e.ptr != nil {
			v = *(*T)(unsafe.Pointer(e.ptr))
		}
		return v
	}
	if e.ptr != nil {
		return *(*T)(unsafe.Pointer(&e.ptr))
	}
	// For a pointer type, bits is zero, which is nil.
	return *(*T)(unsafe.Pointer(&e.bits))
}

// born has an old version's pointer carry its cell's birth, in the unused half.
func (e Value) born(birth uint64) Value {
	if e.ptr != nil {
		e.bits = uintptr(birth)
	}
	return e
}

func (e Value) birth() uint64 {
	if e.ptr == nil {
		return 0
	}
	return uint64(e.bits)
}

// Refill overwrites the box of e, which must be a boxed T that is not shared.
func Refill[T any](e Value, v T) { *(*T)(unsafe.Pointer(e.ptr)) = v }

// holdsPointer reads, in the runtime's description of v's type, how many of its
// bytes can be pointers. Package reflect can only work that out field by field.
func holdsPointer(v any) bool {
	type description struct{ _, pointerBytes uintptr } // after the size
	return (*(**description)(unsafe.Pointer(&v))).pointerBytes != 0
}

func init() {
	if !holdsPointer(struct{ p [1]*int }{}) || holdsPointer(uintptr(0)) {
		panic("stm: this version of Go describes types in a way that is not supported")
	}
}

// A Binding is a variable in another process. Its String names it in messages.
type Binding = fmt.Stringer

// elsewhere is the home of the bound cells.
var elsewhere Home

func init() { elsewhere.Init(nil) }

// Bind makes c, which is not yet shared, stand for b. It looks as if a commit
// were writing it for good, which sends every access down a slow path.
func (c *Cell) Bind(b Binding) {
	c.tag.Store(&elsewhere.free)
	c.ptr.Store((*byte)(unsafe.Pointer(&b)))
	c.word.Store(Writing)
}

// Binding returns what c stands for, or nil for an ordinary cell.
func (c *Cell) Binding() Binding {
	if !c.IsFree(&elsewhere) {
		return nil
	}
	return *(*Binding)(unsafe.Pointer(c.ptr.Load()))
}

// Address identifies a cell, for hashing and for the latch order. A cell that
// a transaction has used is on the heap, where nothing moves.
func (c *Cell) Address() uintptr { return uintptr(unsafe.Pointer(c)) }
