package remote

import (
	"bytes"
	"encoding/json"
	"math/big"
	"reflect"
	"sync"
	"time"
)

// An equality compares two addressable values of one type.
type equality func(a, b reflect.Value) bool

// equalityOf returns the measure of a type that has several forms of one value, or nil.
func equalityOf(t reflect.Type) equality {
	switch {
	case t == reflect.TypeFor[json.RawMessage]() || t == reflect.TypeFor[json.Number]():
		return func(a, b reflect.Value) bool {
			first, _ := json.Marshal(a.Interface())
			second, err := json.Marshal(b.Interface())
			return err == nil && bytes.Equal(first, second)
		}
	case t == reflect.TypeFor[sync.Mutex]() || t == reflect.TypeFor[sync.RWMutex]() || t == reflect.TypeFor[sync.Once]():
		return func(_, _ reflect.Value) bool { return true } // they hold no data, and may be in use
	case t.ConvertibleTo(reflect.TypeFor[time.Time]()):
		return as(func(a, b *time.Time) bool { return a.Equal(*b) })
	case t.ConvertibleTo(reflect.TypeFor[big.Rat]()):
		return as(func(a, b *big.Rat) bool { return a.Cmp(b) == 0 })
	case t.ConvertibleTo(reflect.TypeFor[big.Float]()):
		return as(func(a, b *big.Float) bool { return a.Cmp(b) == 0 })
	}
	// The Equal of an embedded field takes that field's type, and so does not count.
	p, verdict := reflect.PointerTo(t), []reflect.Type{reflect.TypeFor[bool]()}
	switch method, has := p.MethodByName("Equal"); {
	case !has || !marshalsItself(t):
	case method.Type == reflect.FuncOf([]reflect.Type{p, t}, verdict, false):
		return func(a, b reflect.Value) bool { return method.Func.Call([]reflect.Value{a.Addr(), b})[0].Bool() }
	case method.Type == reflect.FuncOf([]reflect.Type{p, p}, verdict, false):
		return func(a, b reflect.Value) bool { return method.Func.Call([]reflect.Value{a.Addr(), b.Addr()})[0].Bool() }
	}
	return nil
}

// as returns equal for any type that is defined as T.
func as[T any](equal func(a, b *T) bool) equality {
	pointer := func(v reflect.Value) *T { return v.Addr().Convert(reflect.TypeFor[*T]()).Interface().(*T) }
	return func(a, b reflect.Value) bool { return equal(pointer(a), pointer(b)) }
}
