// Package tl2 is the baseline that the benchmarks measure against: an STM with
// one version per variable, no policies and no waiting, after "Transactional
// Locking II" (Dice, Shalev and Shavit, DISC 2006).
//
// It is meant to be hard to beat. Transactions are pooled, word-sized values
// are stored without allocating, and a read-only transaction keeps no log. An
// update that meets a newer value moves its snapshot forward if it can, as in
// the lazy snapshot algorithm (Riegel, Felber and Fetzer, DISC 2006), since
// aborting costs a panic. As in the paper's GV5 scheme, a commit only reads the
// clock, and a reader advances it when it has to, which spares most commits the
// contended write. It does not detect misuse.
package tl2

import (
	"reflect"
	"sync/atomic"
	"unsafe"
)

// locked is the low bit of a lock word. The rest is the time of the last
// write, which is at most one step ahead of the clock. A step is two.
const locked = 1

// layout says where a cell keeps a T. The unsafe casts below each rely on it.
type layout uint8

const (
	inWord  layout = iota // T is a number or a bool, in word
	inBox                 // T is a pointer, and box is the value
	outside               // box points to an immutable T
)

// cell is a variable without its type.
type cell struct {
	lock   atomic.Uint64
	word   atomic.Uint64
	box    unsafe.Pointer // accessed atomically
	layout layout
}

// value is a cell's content.
type value struct {
	word uint64
	box  unsafe.Pointer
}

// hash spreads cells over 64 bits, the high ones best. A logged cell is on the
// heap, so its address is stable.
func (c *cell) hash() uint64 { return uint64(uintptr(unsafe.Pointer(c))) * 0x9e3779b97f4a7c15 }

func (c *cell) load() value { return value{c.word.Load(), atomic.LoadPointer(&c.box)} }

func (c *cell) store(v value) {
	if c.layout == inWord {
		c.word.Store(v.word)
	} else {
		atomic.StorePointer(&c.box, v.box)
	}
}

// Var is a transactional variable. It must be used with one [STM] only.
type Var[T any] struct{ cell cell }

// NewVar returns a variable that holds initial.
func NewVar[T any](initial T) *Var[T] {
	v := new(Var[T])
	switch kind := reflect.TypeFor[T]().Kind(); {
	case reflect.Bool <= kind && kind <= reflect.Complex64:
		v.cell.layout = inWord
	case kind == reflect.Pointer:
		v.cell.layout = inBox
	default:
		v.cell.layout = outside
	}
	v.cell.store(v.pack(initial))
	return v
}

func (v *Var[T]) pack(x T) value {
	switch small := unsafe.Sizeof(x) <= 8; {
	case small && v.cell.layout == inWord:
		var word uint64
		*(*T)(unsafe.Pointer(&word)) = x
		return value{word: word}
	case small && v.cell.layout == inBox:
		return value{box: *(*unsafe.Pointer)(unsafe.Pointer(&x))}
	}
	box := new(T)
	*box = x
	return value{box: unsafe.Pointer(box)}
}

// Get returns v's value in tx.
func (v *Var[T]) Get(tx *Tx) T {
	c := &v.cell
	before := c.lock.Load()
	got := c.load()
	switch {
	case tx.writes.mayHold(c) || before&locked != 0 || before > tx.snapshot || c.lock.Load() != before:
		got = tx.readSlow(c)
	case !tx.readOnly:
		tx.reads = append(tx.reads, c)
	}
	var zero T
	switch small := unsafe.Sizeof(zero) <= 8; {
	case small && c.layout == inWord:
		word := got.word
		return *(*T)(unsafe.Pointer(&word))
	case small && c.layout == inBox:
		box := got.box
		return *(*T)(unsafe.Pointer(&box))
	}
	return *(*T)(got.box)
}

// Set gives v a new value in tx, which must not be read-only.
func (v *Var[T]) Set(tx *Tx, x T) { tx.writes.put(&v.cell, v.pack(x)) }
