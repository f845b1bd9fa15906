package variable

// A new cell's initial value counts as current since the beginning of time, so
// every older snapshot keeps it. If it points to another cell, and that one's
// initial value to a third, one snapshot keeps all that was ever in a list.
//
// But a snapshot cannot come to a cell that was made after it, unless the program
// passes the cell outside any variable. So once a stalled snapshot has kept many
// initial values, a new generation begins. A cell that is made from then on, and
// whose type could point to another, is young: it notes the generation of its birth,
// and that snapshot does not keep its initial value.

import (
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/mvtl/mvtl/clock"
)

var generation atomic.Uint64

// NextGeneration returns a birth that no existing cell has reached.
func NextGeneration() uint64 { return generation.Add(1) }

// Init sets the value of a variable that is not yet shared.
func Init[T any](of *Of[T], value T) {
	v := Encode(value)
	of.cell.setValue(v)
	if birth := generation.Load(); birth != 0 && v.ptr != nil && Links(reflect.TypeFor[T]()) {
		of.cell.word.Store(birth*edition | young | unwritten)
	}
}

// birth is kept in the count of editions, which is free until the first write.
func (c *Cell) birth() uint64 {
	if c.ts == clock.Zero {
		if word := c.word.Load(); word&unwritten != 0 {
			return word / edition
		}
	}
	return 0
}

// HasInitialPointer reports whether a latched cell could be a link of such a list.
func (c *Cell) HasInitialPointer() bool { return c.ts == clock.Zero && c.ptr.Load() != nil }

var linking sync.Map // of reflect.Type to bool

// Links reports whether a value of type t could lead to a cell.
func Links(t reflect.Type) bool {
	known, ok := linking.Load(t)
	if !ok {
		known, _ = linking.LoadOrStore(t, links(t, make(map[reflect.Type]bool)))
	}
	return known.(bool)
}

func links(t reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Interface, reflect.Func, reflect.UnsafePointer: // a Cell has the last
		return true
	case reflect.Map:
		return links(t.Key(), seen) || links(t.Elem(), seen)
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Chan:
		return links(t.Elem(), seen)
	case reflect.Struct:
		for i := range t.NumField() {
			if links(t.Field(i).Type, seen) {
				return true
			}
		}
	default:
	}
	return false
}
