package collections

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

// A SortedMap is a transactional map that keeps its keys in order. Make one with
// [NewSortedMap] or [NewSortedMapFunc].
//
// Get, Set, Delete, Min, Max and the start of a scan take O(log n) time. So does
// a step of a scan if a key has just been added or deleted, by any transaction.
// Other steps take constant time on average.
//
// Each value has its own variable, so replacing the values of different keys
// never conflicts. Adding or deleting a key conflicts with users of the few keys
// next to it, and now and then, when the tree is reshaped, with more. It also
// adds to a [Counter]. A look-up or a scan covers the keys that it found missing
// too: they stay missing for the transaction, and Retry wakes when one is added.
//
// The loop over an iterator may change the map. Each step produces the next key
// in the map as it is then, so a key added ahead of the loop is produced, and a
// key deleted ahead of it is not.
type SortedMap[K, V any] struct {
	root    *stm.Var[*treeNode[K, V]]
	compare func(a, b K) int
	size    Counter

	// edits counts calls that added or removed keys, committed or not. While it
	// stands still, an iterator knows that its own loop has made none.
	edits atomic.Uint64
}

// NewSortedMap returns an empty SortedMap in the order of [cmp.Compare]. There,
// all NaNs are one key, which comes first.
func NewSortedMap[K cmp.Ordered, V any]() *SortedMap[K, V] {
	return NewSortedMapFunc[K, V](cmp.Compare[K])
}

// NewSortedMapFunc returns an empty SortedMap in the order of compare, which is
// as for [slices.SortFunc]. Keys that compare as 0 are the same key. It panics
// if compare is nil.
func NewSortedMapFunc[K, V any](compare func(a, b K) int) *SortedMap[K, V] {
	if compare == nil {
		panic("collections: NewSortedMapFunc with a nil compare function")
	}
	return &SortedMap[K, V]{root: stm.NewVar(new(treeNode[K, V])), compare: compare}
}

// Get returns the value of key, and whether there is one.
func (m *SortedMap[K, V]) Get(tx stm.Tx, key K) (value V, ok bool) {
	node := m.top(tx)
	for !node.isLeaf() {
		i, _ := m.route(node, key)
		node = node.children[i].Get(tx)
	}
	if i, found := m.search(node, key); found {
		return node.values[i].Get(tx), true
	}
	return value, false
}

// Set gives key a value, adding the key if it is missing.
func (m *SortedMap[K, V]) Set(tx stm.Tx, key K, value V) {
	root := m.top(tx)
	next, added := m.insert(tx, root, key, value)
	if added {
		m.edited(tx, root, next, 1)
	}
}

// Delete removes key and reports whether it was there.
func (m *SortedMap[K, V]) Delete(tx stm.Tx, key K) bool {
	root := m.top(tx)
	next, found := m.remove(tx, root, key)
	if found {
		m.edited(tx, root, next, -1)
	}
	return found
}

// Len returns the number of keys, in constant time. It conflicts with adding and
// deleting keys, and not with replacing values.
func (m *SortedMap[K, V]) Len(tx stm.Tx) int { return int(m.size.Get(tx)) }

// Clear removes every key, in constant time. It conflicts with every other use
// of the map.
func (m *SortedMap[K, V]) Clear(tx stm.Tx) {
	if root := m.top(tx); len(root.keys) > 0 {
		m.edited(tx, root, new(treeNode[K, V]), -m.size.Get(tx))
	}
}

// Min returns the first key and its value. If the map is empty, ok is false.
func (m *SortedMap[K, V]) Min(tx stm.Tx) (key K, value V, ok bool) {
	leaf := m.top(tx).firstLeaf(tx)
	if len(leaf.keys) == 0 {
		return key, value, false
	}
	return leaf.keys[0], leaf.values[0].Get(tx), true
}

// Max returns the last key and its value. If the map is empty, ok is false.
func (m *SortedMap[K, V]) Max(tx stm.Tx) (key K, value V, ok bool) {
	leaf := m.top(tx).lastLeaf(tx)
	last := len(leaf.keys) - 1
	if last < 0 {
		return key, value, false
	}
	return leaf.keys[last], leaf.values[last].Get(tx), true
}

func (m *SortedMap[K, V]) top(tx stm.Tx) *treeNode[K, V] {
	if m.root == nil {
		panic("collections: SortedMap not made by NewSortedMap or NewSortedMapFunc")
	}
	return m.root.Get(tx)
}

// edited finishes an edit that turned root into next and added delta keys.
func (m *SortedMap[K, V]) edited(tx stm.Tx, root, next *treeNode[K, V], delta int64) {
	if next != root {
		m.root.Set(tx, next.asRoot(tx))
	}
	m.size.Add(tx, delta)
	m.edits.Add(1)
}

// search returns how many keys of node come before key, and whether key is next.
func (m *SortedMap[K, V]) search(node *treeNode[K, V], key K) (int, bool) {
	return slices.BinarySearchFunc(node.keys, key, m.compare)
}

// route returns the child of a branch where key belongs, and whether key is the
// separator before that child.
func (m *SortedMap[K, V]) route(node *treeNode[K, V], key K) (int, bool) {
	i, found := m.search(node, key)
	if found {
		i++
	}
	return i, found
}

// insert sets key under node. It returns the node to use in its place, which may
// be the same one or be too large, and whether the key is new.
func (m *SortedMap[K, V]) insert(tx stm.Tx, node *treeNode[K, V], key K, value V) (*treeNode[K, V], bool) {
	if node.isLeaf() {
		i, found := m.search(node, key)
		if found {
			node.values[i].Set(tx, value)
			return node, false
		}
		return &treeNode[K, V]{
			keys:   inserted(node.keys, i, key),
			values: inserted(node.values, i, stm.NewVar(value)),
		}, true
	}
	i, _ := m.route(node, key)
	child := node.children[i].Get(tx)
	next, added := m.insert(tx, child, key, value)
	if next != child {
		node = node.withChild(tx, i, next)
	}
	return node, added
}

// remove deletes key under node. It returns the node to use in its place, which
// may be the same one or be too small, and whether the key was there.
func (m *SortedMap[K, V]) remove(tx stm.Tx, node *treeNode[K, V], key K) (*treeNode[K, V], bool) {
	if node.isLeaf() {
		i, found := m.search(node, key)
		if !found {
			return node, false
		}
		return &treeNode[K, V]{keys: removed(node.keys, i), values: removed(node.values, i)}, true
	}
	i, separates := m.route(node, key)
	child := node.children[i].Get(tx)
	next, found := m.remove(tx, child, key)
	if separates {
		node = &treeNode[K, V]{
			keys:     replaced(node.keys, i-1, next.firstLeaf(tx).keys[0]),
			children: node.children,
		}
	}
	if next != child {
		node = node.withChild(tx, i, next)
	}
	return node, found
}
