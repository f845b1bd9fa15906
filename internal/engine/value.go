package engine

// All of the engine's unsafe code is in this file.

import (
	"reflect"
	"unsafe"

	"github.com/puzpuzpuz/xsync/v3"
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

// Boxed reports whether encoding a T allocates.
func Boxed[T any]() bool {
	var v T
	return unsafe.Sizeof(v) > wordSize
}

// Encode erases the type of v.
func Encode[T any](v T) (e Value) {
	switch {
	case unsafe.Sizeof(v) > wordSize:
		box := new(T)
		*box = v
		e.ptr = (*byte)(unsafe.Pointer(box))
	case unsafe.Sizeof(v) == wordSize && holdsPointer(reflect.TypeFor[T]()):
		e.ptr = *(**byte)(unsafe.Pointer(&v))
	default:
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

// Refill overwrites the box of e, which must be a boxed T that is not shared.
func Refill[T any](e Value, v T) { *(*T)(unsafe.Pointer(e.ptr)) = v }

// holdsPointer reports whether a type of at most one word is a pointer inside.
func holdsPointer(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Chan, reflect.Func:
		return true
	case reflect.Struct, reflect.Array:
		return wrapsPointer(t)
	default:
		return false
	}
}

var pointerWrappers = xsync.NewMapOf[reflect.Type, bool]()

func wrapsPointer(t reflect.Type) bool {
	wraps, known := pointerWrappers.Load(t)
	if known {
		return wraps
	}
	if t.Kind() == reflect.Array {
		wraps = t.Len() > 0 && holdsPointer(t.Elem())
	} else {
		for field := range t.Fields() {
			wraps = wraps || holdsPointer(field.Type)
		}
	}
	pointerWrappers.Store(t, wraps)
	return wraps
}

// address identifies a cell, for hashing and for the latch order. A cell that
// a transaction has used is on the heap, where nothing moves.
func (c *Cell) address() uintptr { return uintptr(unsafe.Pointer(c)) }
