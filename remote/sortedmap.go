package remote

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"reflect"

	"github.com/mvtl/mvtl/remote/internal/containers"
	"github.com/mvtl/mvtl/stm"
)

// A SortedMap is a map on the cluster that keeps its keys in order. It has the
// methods of collections.SortedMap. Make one with [NewSortedMap].
//
// Neighboring entries are stored together, up to 64 of them or 4 KiB, in a leaf.
// Changing an entry conflicts with other users of its leaf. A look-up or a scan
// covers the keys that it found missing too: they stay missing for the transaction,
// and Retry wakes when one is added.
//
// The client remembers where the leaves are, so a look-up as a rule takes one round
// trip. A scan fetches leaves in batches that grow as it goes on.
//
// The loop over an iterator may change the map. Each step produces the next key
// in the map as it is then.
type SortedMap[K cmp.Ordered, V any] struct {
	collection[V]
	tree *containers.Tree
}

// NewSortedMap returns the map of that name, in the order of [cmp.Compare]. Clients
// that give the same name share the contents, and a map that was never used is empty.
// The names of maps, those of queues and the keys of variables are apart.
//
// NewSortedMap is cheap and sends nothing. Values are stored as those of a [Var]
// are, and [WithCodec] is for V. The map is for c's transactions only.
func NewSortedMap[K cmp.Ordered, V any](c *Client, name string, opts ...VarOption) *SortedMap[K, V] {
	return &SortedMap[K, V]{
		newCollection[V](c, "SortedMap", name, opts),
		containers.NewTree(name, containers.OrderOf[K](), c.base.Partitions(), c.hints),
	}
}

// Get returns the value of key, and whether there is one.
func (m *SortedMap[K, V]) Get(tx stm.Tx, key K) (value V, ok bool) {
	r := m.in(tx)
	data, ok := m.tree.In(r).Get(containers.EncodeKey(key))
	if ok {
		value = m.decode(r, key, data)
	}
	return value, ok
}

// Set gives key a value, adding the key if it is missing.
func (m *SortedMap[K, V]) Set(tx stm.Tx, key K, value V) {
	r := m.in(tx)
	tree := m.tree.In(r)
	tree.Set(containers.EncodeKey(key), m.encode(r, value))
	m.helpSweep(tx, tree)
}

// Delete removes key and reports whether it was there.
func (m *SortedMap[K, V]) Delete(tx stm.Tx, key K) bool {
	tree := m.tree.In(m.in(tx))
	found := tree.Delete(containers.EncodeKey(key))
	m.helpSweep(tx, tree)
	return found
}

// Len returns the number of keys, in constant time. It conflicts with adding and
// deleting keys.
func (m *SortedMap[K, V]) Len(tx stm.Tx) int { return m.tree.In(m.in(tx)).Len() }

// Clear removes every key, however many there are. It conflicts with every other
// use of the map.
//
// The space of a large map is freed after the commit, and before Atomically returns.
// If that is cut short, the next client to change the map carries on in the background.
func (m *SortedMap[K, V]) Clear(tx stm.Tx) {
	r := m.in(tx)
	tree := m.tree.In(r)
	if tree.Clear(); tree.Littered {
		tx.OnCommit(func() { m.sweep(r.attempt.ctx) })
	}
}

// sweep frees what Clear has left. An error only leaves the rest for later.
func (m *SortedMap[K, V]) sweep(ctx context.Context) {
	for more := true; more; {
		err := m.client.Atomically(ctx, func(tx stm.Tx) error {
			tree := m.tree.In(m.in(tx))
			tree.Sweep()
			more = tree.Littered
			return nil
		})
		more = more && err == nil
	}
}

// helpSweep is in case the client that cleared the map has died. Closing this one ends it.
// It waits for the commit, since a sweep would conflict with tx.
func (m *SortedMap[K, V]) helpSweep(tx stm.Tx, tree *containers.Map) {
	if !tree.Littered {
		return
	}
	tx.OnCommit(func() {
		if _, begun := m.client.sweeping.LoadOrStore(m.name, nil); !begun {
			go func() {
				defer m.client.sweeping.Delete(m.name)
				m.sweep(context.Background())
			}()
		}
	})
}

// Min returns the first key and its value. If the map is empty, ok is false.
func (m *SortedMap[K, V]) Min(tx stm.Tx) (key K, value V, ok bool) { return first(m.All(tx)) }

// Max returns the last key and its value. If the map is empty, ok is false.
func (m *SortedMap[K, V]) Max(tx stm.Tx) (key K, value V, ok bool) { return first(m.Backward(tx)) }

func first[K, V any](entries iter.Seq2[K, V]) (key K, value V, ok bool) {
	for key, value := range entries {
		return key, value, true
	}
	return key, value, false
}

// All iterates over all keys and their values, in ascending order.
func (m *SortedMap[K, V]) All(tx stm.Tx) iter.Seq2[K, V] { return m.scan(tx, containers.Span{}) }

// Backward is All in descending order.
func (m *SortedMap[K, V]) Backward(tx stm.Tx) iter.Seq2[K, V] {
	return m.scan(tx, containers.Span{Backward: true})
}

// Range iterates over the keys k with low <= k < high, in ascending order.
func (m *SortedMap[K, V]) Range(tx stm.Tx, low, high K) iter.Seq2[K, V] {
	return m.between(tx, low, high, false)
}

// RangeBackward iterates over the same keys as Range, in descending order.
func (m *SortedMap[K, V]) RangeBackward(tx stm.Tx, low, high K) iter.Seq2[K, V] {
	return m.between(tx, low, high, true)
}

// From iterates over the keys k with k >= start, in ascending order.
func (m *SortedMap[K, V]) From(tx stm.Tx, start K) iter.Seq2[K, V] {
	return m.scan(tx, containers.Span{Low: containers.EncodeKey(start)})
}

// BackwardFrom iterates over the keys k with k <= start, in descending order.
func (m *SortedMap[K, V]) BackwardFrom(tx stm.Tx, start K) iter.Seq2[K, V] {
	return m.scan(tx, containers.Span{High: containers.After(containers.EncodeKey(start)), Backward: true})
}

func (m *SortedMap[K, V]) between(tx stm.Tx, low, high K, backward bool) iter.Seq2[K, V] {
	if !cmp.Less(low, high) { // and to a Span, a high of "" would mean no bound
		return func(func(K, V) bool) {}
	}
	return m.scan(tx, containers.Span{Low: containers.EncodeKey(low), High: containers.EncodeKey(high), Backward: backward})
}

func (m *SortedMap[K, V]) scan(tx stm.Tx, span containers.Span) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		r := m.in(tx)
		m.tree.In(r).Scan(span, func(stored, value []byte) bool {
			key, err := containers.DecodeKey[K](stored)
			if err != nil {
				r.Fail(err)
			}
			return yield(key, m.decode(r, key, value))
		})
	}
}

func (m *SortedMap[K, V]) decode(r *records, key K, data []byte) V {
	value, err := m.codec.Unmarshal(data)
	if err != nil {
		r.Fail(fmt.Errorf("the value of key %#v does not decode as %v: %w", key, reflect.TypeFor[V](), err))
	}
	return value
}
