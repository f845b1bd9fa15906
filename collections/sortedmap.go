package collections

import (
	"cmp"
	"sync/atomic"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/stm"
)

// A SortedMap is a transactional map that keeps its keys in order. If K is
// [cmp.Ordered], the zero value is an empty SortedMap in that order. For other
// keys, use [NewSortedMapFunc].
//
// Get, Set, Delete, Min, Max and the start of a scan take O(log n) time. So does
// a step of a scan if its loop has just added or deleted a key nearby. Other
// steps take constant time on average.
//
// Each value has its own variable, so replacing the values of different keys
// never conflicts. Adding or deleting a key conflicts with users of the few keys
// next to it, and now and then, when the tree is reshaped, with more. It also
// adds to the length, as to a [Counter]. A look-up or a scan covers the keys that
// it found missing too: they stay missing for the transaction, and Retry wakes
// when one is added. If it found nothing at all, other keys do not wake it,
// unless K holds a pointer or a slice.
//
// The loop over an iterator may change the map. Each step produces the next key
// in the map as it is then, so a key added ahead of the loop is produced, and a
// key deleted ahead of it is not. The same goes for changes that are undone.
type SortedMap[K, V any] struct {
	root  stm.Var[*treeNode[K, V]]
	size  length
	order atomic.Pointer[order[K, V]] // nil in a zero SortedMap until its first use

	sleepers board[K]

	// clears counts calls of Clear, committed or not. Only Clear takes nodes out
	// of the tree and leaves them in their variables.
	clears atomic.Uint64
}

// NewSortedMap returns an empty SortedMap in the order of [cmp.Compare]. There,
// all NaNs are one key, which comes first. It compares keys faster than a zero
// SortedMap, which has to use reflection.
func NewSortedMap[K cmp.Ordered, V any]() *SortedMap[K, V] {
	m := new(SortedMap[K, V])
	m.order.Store(naturalOrder[K, V]())
	return m
}

// NewSortedMapFunc returns an empty SortedMap in the order of compare, which is
// as for [slices.SortFunc]. Keys that compare as 0 are the same key. It panics
// if compare is nil.
func NewSortedMapFunc[K, V any](compare func(a, b K) int) *SortedMap[K, V] {
	if compare == nil {
		panic("collections: NewSortedMapFunc with a nil compare function")
	}
	m := new(SortedMap[K, V])
	m.order.Store(orderBy[K, V](compare))
	return m
}

// Get returns the value of key, and whether there is one.
func (m *SortedMap[K, V]) Get(tx stm.Tx, key K) (value V, ok bool) {
	start := txn.Handle(tx).Bookmark()
	o, node := m.ordered(), m.root.Get(tx)
	for node.isBranch() {
		i, _ := o.route(node, key)
		node = node.child(tx, i)
	}
	if i, found := o.entries(node.list(), key); found {
		return node.entries[i].v.Get(tx), true
	}
	m.sleepers.missedKey(tx, start, key, o.compare)
	return value, false
}

// Set gives key a value, adding the key if it is missing.
func (m *SortedMap[K, V]) Set(tx stm.Tx, key K, value V) {
	o, root := m.ordered(), m.root.Get(tx)
	if root == nil && o.compare != nil {
		o.compare(key, key) // a bad key must panic here, and not at the board after the commit
	}
	if next, added := o.insert(tx, root, key, value); added != nil {
		m.edited(tx, root, next, 1)
		m.sleepers.added(tx, added)
	}
}

// Delete removes key and reports whether it was there.
func (m *SortedMap[K, V]) Delete(tx stm.Tx, key K) bool {
	start := txn.Handle(tx).Bookmark()
	o, root := m.ordered(), m.root.Get(tx)
	next, found := o.remove(tx, root, key)
	if found {
		m.edited(tx, root, next, -1)
	} else {
		m.sleepers.missedKey(tx, start, key, o.compare)
	}
	return found
}

// Len returns the number of keys, in constant time. It conflicts with adding and
// deleting keys, and not with replacing values.
func (m *SortedMap[K, V]) Len(tx stm.Tx) int {
	join(tx, &m.size.spread, &m.root)
	return m.size.get(tx)
}

// Clear removes every key, in constant time. It conflicts with every other use
// of the map.
func (m *SortedMap[K, V]) Clear(tx stm.Tx) {
	if root := m.root.Get(tx); root != nil {
		m.edited(tx, root, nil, -m.size.get(tx))
		m.clears.Add(1)
	}
}

// Min returns the first key and its value. If the map is empty, ok is false.
func (m *SortedMap[K, V]) Min(tx stm.Tx) (key K, value V, ok bool) {
	leaf := m.root.Get(tx).firstLeaf(tx)
	if leaf == nil {
		return key, value, false
	}
	return leaf.entries[0].key, leaf.entries[0].v.Get(tx), true
}

// Max returns the last key and its value. If the map is empty, ok is false.
func (m *SortedMap[K, V]) Max(tx stm.Tx) (key K, value V, ok bool) {
	leaf := m.root.Get(tx).lastLeaf(tx)
	if leaf == nil {
		return key, value, false
	}
	last := &leaf.entries[len(leaf.entries)-1]
	return last.key, last.v.Get(tx), true
}

func (m *SortedMap[K, V]) ordered() *order[K, V] {
	if m.order.Load() == nil {
		if err := m.orderZero(); err != nil {
			panic(err.Error())
		}
	}
	return m.order.Load()
}

// orderZero gives a zero SortedMap its order.
func (m *SortedMap[K, V]) orderZero() error {
	if m.order.Load() != nil {
		return nil
	}
	o, err := reflectedOrder[K, V]()
	m.order.Store(o)
	return err
}

// edited finishes an edit that turned root into next and added delta keys.
func (m *SortedMap[K, V]) edited(tx stm.Tx, root, next *treeNode[K, V], delta int) {
	if next != root {
		m.root.Set(tx, next.asRoot(tx))
	}
	m.size.add(tx, delta)
}

// insert sets key under node. It returns the node to use in its place, which may
// be the same one or be too large, and the key in its leaf if it is new.
func (o *order[K, V]) insert(tx stm.Tx, node *treeNode[K, V], key K, value V) (*treeNode[K, V], *K) {
	if !node.isBranch() {
		entries := node.list()
		i, found := o.entries(entries, key)
		if found {
			entries[i].v.Set(tx, value)
			return node, nil
		}
		node = newLeaf(entries[:i], []item[K, V]{{key, stm.NewVar(value)}}, entries[i:])
		return node, &node.entries[i].key
	}
	i, _ := o.route(node, key)
	child := node.child(tx, i)
	next, added := o.insert(tx, child, key, value)
	if next != child {
		node = node.withChild(tx, i, next)
	}
	return node, added
}

// remove deletes key under node. It returns the node to use in its place, which
// may be the same one or be too small, and whether the key was there.
func (o *order[K, V]) remove(tx stm.Tx, node *treeNode[K, V], key K) (*treeNode[K, V], bool) {
	if !node.isBranch() {
		i, found := o.entries(node.list(), key)
		if !found {
			return node, false
		}
		return newLeaf(node.entries[:i], node.entries[i+1:]), true
	}
	i, first := o.route(node, key)
	child := node.child(tx, i)
	next, found := o.remove(tx, child, key)
	if first {
		node = newBranch(node.children)
		node.children[i].key = next.firstLeaf(tx).entries[0].key
	}
	if next != child {
		node = node.withChild(tx, i, next)
	}
	return node, found
}
