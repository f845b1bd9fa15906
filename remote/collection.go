package remote

// What SortedMap and Queue have in common: the way from a Tx to their records.

import (
	"fmt"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/remote/internal/containers"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

// A collection holds values of type T.
type collection[T any] struct {
	client     *Client
	kind, name string
	codec      Codec[T]
	cell       *variable.Cell // stands for all its records, to the engine
}

func newCollection[T any](c *Client, kind, name string, opts []VarOption) collection[T] {
	need(c != nil, "New"+kind, "client")
	return collection[T]{c, kind, name, codecOf[T](kind, name, opts), cellOf(Var[struct{}](c, name))}
}

// in returns the records as tx has them.
func (c *collection[T]) in(tx stm.Tx) *records {
	if c.client == nil {
		panic("remote: a SortedMap or Queue that was not made by NewSortedMap or NewQueue")
	}
	handle, a := mustBeRemote(tx, c.kind)
	r := &records{handle, a, c.cell, c.kind, c.name}
	if a.client != c.client {
		panic("remote: " + r.String() + " belongs to another Client")
	}
	if err := containers.CheckName(c.name); err != nil {
		r.Fail(err)
	}
	return r
}

func (c *collection[T]) encode(r *records, value T) []byte {
	data, err := c.codec.Marshal(value)
	if err != nil {
		r.Fail(fmt.Errorf("the value does not encode: %w", err))
	}
	return data
}

// records is a [containers.Tx].
type records struct {
	handle     txn.Handle
	attempt    *attempt
	cell       *variable.Cell
	kind, name string
}

func (r *records) String() string { return fmt.Sprintf("%s %.*q", r.kind, containers.MaxName, r.name) }

func (r *records) Fetch(keys ...string) {
	a, lacks := r.attempt, false
	for _, key := range keys {
		if a.reads[key] == nil && a.writes[key] == nil {
			a.wanted, lacks = append(a.wanted, key), true
		}
	}
	if lacks {
		r.handle.Visit(r.cell, func(variable.Binding) bool { return a.fetch() })
	}
}

func (r *records) Read(key string) []byte {
	r.Fetch(key)
	switch it := r.attempt.current(&binding{key: key}); {
	case !it.Exists:
		return nil
	case it.Value == nil:
		return []byte{}
	default:
		return it.Value
	}
}

func (r *records) Write(key string, value []byte) {
	r.handle.Alter(r.cell, func(variable.Binding) bool { return r.attempt.change(&binding{key: key}, value, value == nil) })
}

func (r *records) Wrote(key string) bool { return r.attempt.writes[key] != nil }

func (r *records) Edits() int {
	r.handle.Check()
	return r.attempt.edits
}

func (r *records) Seed() uint64 { return wire.Hash([]byte(r.attempt.turn.caller.Key())) }

func (r *records) Fail(err error) {
	r.handle.Visit(r.cell, func(variable.Binding) bool { return r.attempt.refuse(fmt.Errorf("%v: %w", r, err)) })
}
