package remote

import (
	"fmt"
	"reflect"
	"strconv"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/remote/internal/containers"
	"github.com/mvtl/mvtl/stm"
)

// A binding is what a remote Var stands for.
type binding struct {
	client *Client
	key    string
	codec  erasedCodec
	err    error // why it cannot be used
}

func (b *binding) String() string { return strconv.Quote(b.key) }

// A VarOption configures a variable, or the values of a collection.
// The zero VarOption does nothing.
type VarOption struct{ codec erasedCodec }

// WithCodec stores the variable with codec instead of as JSON. T must be the
// variable's type.
func WithCodec[T any](codec Codec[T]) VarOption {
	need(codec != nil, "WithCodec", "codec")
	return VarOption{erased[T]{codec}}
}

// Var returns the variable that is stored under key. A key that does not exist
// reads as the zero of T. Var is cheap and sends nothing, and any number of
// variables may have the same key.
//
// Values are stored as JSON, unless there is [WithCodec]. Setting one that would
// not read back as the same data ends the transaction with an error.
//
// The variable is for c's transactions only. [stm.Var.Load] and [stm.Var.Store]
// panic on it, since they could not report a network error.
func Var[T any](c *Client, key string, opts ...VarOption) *stm.Var[T] {
	need(c != nil, "Var", "client")
	b := &binding{client: c, key: key, codec: erased[T]{codecOf[T]("Var", key, opts)}}
	if containers.IsReserved(key) {
		b.err = fmt.Errorf("key %v begins with %q, which is kept for SortedMap and Queue", b, containers.Reserved)
	}
	v := new(stm.Var[T])
	cellOf(v).Bind(b)
	return v
}

// codecOf returns the codec that opts ask for. kind and name say for what.
func codecOf[T any](kind, name string, opts []VarOption) Codec[T] {
	var codec Codec[T] = jsonCodec[T]{}
	for _, opt := range opts {
		if opt.codec == nil {
			continue
		}
		given, fits := opt.codec.(erased[T])
		if !fits {
			panic(fmt.Sprintf("remote: %s %q holds %v, and its codec is for %v", kind, name, reflect.TypeFor[T](), opt.codec.Type()))
		}
		codec = given.codec
	}
	return codec
}

func cellOf[T any](v *stm.Var[T]) *variable.Cell { return (*variable.Of[T])(v).Cell() }

// attemptOf returns the attempt behind tx, or nil if it is a local one.
func attemptOf(tx stm.Tx) (txn.Handle, *attempt) {
	handle := txn.Handle(tx)
	a, _ := handle.Host().(*attempt)
	return handle, a
}

func mustBeRemote(tx stm.Tx, function string) (txn.Handle, *attempt) {
	handle, a := attemptOf(tx)
	if a == nil {
		panic("remote: " + function + " in a local transaction: use a Client's Atomically or View")
	}
	return handle, a
}

// Exists reports whether v's key exists in tx. It counts as a read of v.
func Exists[T any](tx stm.Tx, v *stm.Var[T]) (exists bool) {
	handle, a := mustBeRemote(tx, "Exists")
	handle.Visit(cellOf(v), func(b variable.Binding) bool {
		it := a.current(a.own(b))
		exists = it.GetExists()
		return it != nil
	})
	return exists
}

// Delete removes v's key in tx. Like [stm.Var.Set], it panics in a View.
func Delete[T any](tx stm.Tx, v *stm.Var[T]) {
	handle, a := mustBeRemote(tx, "Delete")
	handle.Alter(cellOf(v), func(b variable.Binding) bool { return a.change(a.own(b), nil, true) })
}

// Prefetch has the variables read along with the next one that tx has to ask a
// node for, all in one round trip. Call it for each type of variable before the
// first Get. They count as read from then on. In a local transaction it does nothing.
func Prefetch[T any](tx stm.Tx, vars ...*stm.Var[T]) {
	handle, a := attemptOf(tx)
	if a == nil {
		return
	}
	for _, v := range vars {
		handle.Visit(cellOf(v), func(b variable.Binding) bool {
			a.wanted = append(a.wanted, a.own(b).key)
			return true
		})
	}
}
