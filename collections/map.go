package collections

import (
	"hash/maphash"
	"iter"
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

var seed = maphash.MakeSeed()

// A Map is a transactional hash map. The zero value is an empty Map.
//
// Get, Set and Delete take O(log n) time, with a base of 16. Each value has its
// own variable, so replacing the values of different keys never conflicts.
// Adding or deleting a key conflicts with users of the few keys that hash next
// to it, and adds to a [Counter]. Looking up a missing key is a read like any
// other: the key stays missing for the transaction, and Retry wakes when it is
// added.
//
// Keys are compared as in a Go map. A NaN equals no key, so each Set of one adds
// an entry that only All can find and only Clear can remove.
type Map[K comparable, V any] struct {
	root [1 << rootBits]stm.Var[*trieNode[K, V]]
	size Counter

	// removals counts calls that removed keys, committed or not. While it stands
	// still, an iterator knows that its own loop has removed nothing.
	removals atomic.Uint64

	hasher func(K) uint64 // nil, except in tests
}

// NewMap returns an empty Map.
func NewMap[K comparable, V any]() *Map[K, V] { return new(Map[K, V]) }

// Get returns the value of key, and whether there is one.
func (m *Map[K, V]) Get(tx stm.Tx, key K) (value V, ok bool) {
	hash := m.hash(key)
	_, bucket, _ := m.descend(tx, hash)
	if i := bucket.index(hash, key); i >= 0 {
		return bucket.entries[i].value.Get(tx), true
	}
	return value, false
}

// Set gives key a value, adding the key if it is missing.
func (m *Map[K, V]) Set(tx stm.Tx, key K, value V) {
	hash := m.hash(key)
	slot, bucket, used := m.descend(tx, hash)
	if i := bucket.index(hash, key); i >= 0 {
		bucket.entries[i].value.Set(tx, value)
		return
	}
	added := trieEntry[K, V]{hash, key, stm.NewVar(value)}
	slot.Set(tx, newTrie(tx, inserted(bucket.list(), 0, added), used))
	m.size.Add(tx, 1)
}

// Delete removes key and reports whether it was there.
func (m *Map[K, V]) Delete(tx stm.Tx, key K) bool {
	hash := m.hash(key)
	slot, bucket, used := m.descend(tx, hash)
	i := bucket.index(hash, key)
	if i < 0 {
		return false
	}
	rest := newBucket(removed(bucket.entries, i))
	slot.Set(tx, rest)
	if rest == nil && used > rootBits {
		shrink(tx, m.rootSlot(hash), hash, rootBits)
	}
	m.size.Add(tx, -1)
	m.removals.Add(1)
	return true
}

// Len returns the number of keys, in constant time. It conflicts with adding and
// deleting keys, and not with replacing values.
func (m *Map[K, V]) Len(tx stm.Tx) int { return int(m.size.Get(tx)) }

// Clear removes every key, in constant time. It conflicts with every user of a
// key that is there, and with adding keys.
func (m *Map[K, V]) Clear(tx stm.Tx) {
	for i := range m.root {
		if m.root[i].Get(tx) != nil {
			m.root[i].Set(tx, nil)
		}
	}
	m.size.Set(tx, 0)
	m.removals.Add(1)
}

// All iterates over the keys and their values, in no particular order. A loop
// that runs to the end conflicts with every writer.
//
// The loop may change the map. No key is produced twice, and each comes with the
// value that it has at that moment. A key that is deleted before the loop
// reaches it is not produced. A key that is added may or may not be.
func (m *Map[K, V]) All(tx stm.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		removals := m.removals.Load()
		walk(tx, m.root[:], func(e trieEntry[K, V]) bool {
			value := e.value
			if m.removals.Load() != removals {
				value = m.current(tx, e)
			}
			return value == nil || yield(e.key, value.Get(tx))
		})
	}
}

// current returns the variable that the key of e has now, or nil.
func (m *Map[K, V]) current(tx stm.Tx, e trieEntry[K, V]) *stm.Var[V] {
	_, bucket, _ := m.descend(tx, e.hash)
	for _, now := range bucket.list() {
		if now.value == e.value || now.key == e.key { // the first test finds a NaN
			return now.value
		}
	}
	return nil
}

func (m *Map[K, V]) hash(key K) uint64 {
	if m.hasher != nil {
		return m.hasher(key)
	}
	return maphash.Comparable(seed, key)
}

func (m *Map[K, V]) rootSlot(hash uint64) *stm.Var[*trieNode[K, V]] {
	return &m.root[hash%(1<<rootBits)]
}

// descend returns the slot where hash belongs, the bucket in it, which is nil if
// empty, and how many bits of hash lead there.
func (m *Map[K, V]) descend(tx stm.Tx, hash uint64) (slot *stm.Var[*trieNode[K, V]], bucket *trieNode[K, V], used uint) {
	slot = m.rootSlot(hash)
	for used = rootBits; ; used += branchBits {
		node := slot.Get(tx)
		if !node.isBranch() {
			return slot, node, used
		}
		slot = &node.slots[digit(hash, used)]
	}
}
