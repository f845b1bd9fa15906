package collections

import (
	"cmp"
	"fmt"
	"reflect"
	"time"
)

// An order searches the nodes of a tree. Each search returns how many items
// come before key, and whether key is next. That costs one indirect call for a
// node, and for an ordered type none for a comparison.
type order[K, V any] struct {
	compare  func(a, b K) int // for a board; nil if that cannot keep a key which was only looked for
	entries  func([]item[K, V], K) (int, bool)
	children func([]item[K, *treeNode[K, V]], K) (int, bool)
}

// route returns the child of a branch where key belongs, and whether that child
// has it as its key.
func (o *order[K, V]) route(branch *treeNode[K, V], key K) (int, bool) {
	i, found := o.children(branch.children[1:], key)
	if found {
		i++
	}
	return i, found
}

func naturalOrder[K cmp.Ordered, V any]() *order[K, V] {
	return &order[K, V]{cmp.Compare[K], search[K, V], search[K, *treeNode[K, V]]}
}

func search[K cmp.Ordered, T any](items []item[K, T], key K) (int, bool) {
	low, high := 0, len(items)
	for low < high {
		if mid := int(uint(low+high) / 2); cmp.Less(items[mid].key, key) {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return low, low < len(items) && !cmp.Less(key, items[low].key)
}

func orderBy[K, V any](compare func(a, b K) int) *order[K, V] {
	o := &order[K, V]{compare, searchBy[K, V](compare), searchBy[K, *treeNode[K, V]](compare)}
	if !immutable(reflect.TypeFor[K]()) {
		o.compare = nil // the caller may reuse what it looked for, such as a buffer
	}
	return o
}

// immutable reports whether nothing can change a copy of a value of type t.
func immutable(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Slice, reflect.Map, reflect.Interface, reflect.Func, reflect.Chan:
		return false
	case reflect.Array:
		return immutable(t.Elem())
	case reflect.Struct:
		for i := range t.NumField() {
			if !immutable(t.Field(i).Type) {
				return t == reflect.TypeFor[time.Time]()
			}
		}
	}
	return true
}

func searchBy[K, T any](compare func(a, b K) int) func([]item[K, T], K) (int, bool) {
	return func(items []item[K, T], key K) (int, bool) {
		low, high := 0, len(items)
		for low < high {
			mid := int(uint(low+high) / 2)
			switch c := compare(items[mid].key, key); {
			case c < 0:
				low = mid + 1
			case c > 0:
				high = mid
			default:
				return mid, true
			}
		}
		return low, false
	}
}

// reflectedOrder is naturalOrder for a K that the compiler does not know to be ordered.
func reflectedOrder[K, V any]() (*order[K, V], error) {
	var compare func(a, b K) int
	switch zero := reflect.Zero(reflect.TypeFor[K]()); {
	case zero.CanInt():
		compare = func(a, b K) int { return cmp.Compare(reflect.ValueOf(a).Int(), reflect.ValueOf(b).Int()) }
	case zero.CanUint():
		compare = func(a, b K) int { return cmp.Compare(reflect.ValueOf(a).Uint(), reflect.ValueOf(b).Uint()) }
	case zero.CanFloat():
		compare = func(a, b K) int { return cmp.Compare(reflect.ValueOf(a).Float(), reflect.ValueOf(b).Float()) }
	case zero.Kind() == reflect.String:
		compare = func(a, b K) int { return cmp.Compare(reflect.ValueOf(a).String(), reflect.ValueOf(b).String()) }
	default:
		return nil, fmt.Errorf("collections: a zero SortedMap cannot order keys of type %v: use NewSortedMapFunc", zero.Type())
	}
	return orderBy[K, V](compare), nil
}
