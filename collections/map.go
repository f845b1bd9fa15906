package collections

import (
	"cmp"
	"hash/maphash"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/mvtl/mvtl/collections/internal/prefetch"
	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/stm"
)

var seed = maphash.MakeSeed()

// A Map is a transactional hash map. The zero value is an empty Map.
//
// Get, Set and Delete take O(log n) time on average, with a base of 1,024. Each
// value has its own variable, so replacing the values of different keys never
// conflicts. Adding or deleting a key conflicts with users of the few keys that
// hash next to it, and, when it resizes a table, with those of one key in 256.
// It also adds to the length, as to a [Counter]. Looking up a missing key is a
// read like any other: the key stays missing for the transaction, and Retry wakes
// when it is added, and not for other keys.
//
// Keys are compared as in a Go map. A NaN equals no key, so each Set of one adds
// an entry that only All can find and only Clear can remove.
type Map[K comparable, V any] struct {
	// The slots at the top of the trie are made on first use, outside any
	// transaction. Whoever passes over one that is not made yet reads size, which
	// each adder writes, and then looks again.
	roots [1 << rootBits / pageLen]atomic.Pointer[rootPage[K, V]]
	size  length

	sleepers board[uint64] // by hash

	hasher func(K) uint64 // nil, except in tests
}

const pageLen = 16

type rootPage[K comparable, V any] [pageLen]atomic.Pointer[stm.Var[*trieNode[K, V]]]

// NewMap returns an empty Map.
func NewMap[K comparable, V any]() *Map[K, V] { return new(Map[K, V]) }

// Get returns the value of key, and whether there is one.
func (m *Map[K, V]) Get(tx stm.Tx, key K) (value V, ok bool) {
	hash, start := m.hash(key), txn.Handle(tx).Bookmark()
	_, bucket := m.descend(tx, hash)
	if i := bucket.find(hash, key); i >= 0 {
		return bucket.entries[i].value.Get(tx), true
	}
	m.sleepers.missedKey(tx, start, hash, cmp.Compare[uint64])
	return value, false
}

// Set gives key a value, adding the key if it is missing.
func (m *Map[K, V]) Set(tx stm.Tx, key K, value V) {
	hash := m.hash(key)
	slot, bucket := m.descend(tx, hash)
	if i := bucket.find(hash, key); i >= 0 {
		bucket.entries[i].value.Set(tx, value)
		return
	}
	e := &trieEntry[K, V]{hash: hash, key: key}
	initVar(&e.value, value)
	if slot.put(tx, bucket.with(e)); len(bucket.list()) >= maxBucket {
		m.rootOf(hash).refit(tx, hash, rootBits)
	}
	m.size.add(tx, 1)
	m.sleepers.added(tx, &e.hash)
}

// Delete removes key and reports whether it was there.
func (m *Map[K, V]) Delete(tx stm.Tx, key K) bool {
	hash, start := m.hash(key), txn.Handle(tx).Bookmark()
	slot, bucket := m.descend(tx, hash)
	i := bucket.find(hash, key)
	if i < 0 {
		m.sleepers.missedKey(tx, start, hash, cmp.Compare[uint64])
		return false
	}
	if slot.put(tx, bucket.without(i)); len(bucket.entries) == 1 {
		m.rootOf(hash).refit(tx, hash, rootBits)
	}
	m.size.add(tx, -1)
	return true
}

// Len returns the number of keys, in constant time. It conflicts with adding and
// deleting keys, and not with replacing values.
func (m *Map[K, V]) Len(tx stm.Tx) int { return m.size.get(tx) }

// Clear removes every key, in constant time. It conflicts with every user of a
// key that is there, and with adding keys.
func (m *Map[K, V]) Clear(tx stm.Tx) {
	m.size.add(tx, -m.size.get(tx))
	for _, root := range m.madeRoots {
		if root.Get(tx) != nil {
			root.Set(tx, nil)
		}
	}
}

// All iterates over the keys and their values, in no particular order. A loop
// that runs to the end conflicts with every writer.
//
// The loop may change the map. No key is produced twice, and each comes with the
// value that it has at that moment. A key that is deleted before the loop
// reaches it is not produced. A key that is added may or may not be. Undoing a
// change counts as a change.
func (m *Map[K, V]) All(tx stm.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		var walked [1 << rootBits]bool
		for pass := range 2 {
			for i, root := range m.madeRoots {
				if !walked[i] && !m.walk(tx, root, uint64(i)<<(hashBits-rootBits), yield) {
					return
				}
				walked[i] = true
			}
			if pass == 0 {
				m.size.get(tx)
			}
		}
	}
}

// walk produces the entries under root, whose hashes start at from, until yield
// returns false. It keeps its place by hash, and after each step takes the path
// from root again, so it does not matter what the loop did to the trie.
func (m *Map[K, V]) walk(tx stm.Tx, root *stm.Var[*trieNode[K, V]], from uint64, yield func(K, V) bool) bool {
	join(tx, root, &m.size.spread)
	produced := make([]*trieEntry[K, V], 0, 1) // those whose hash is from
	for {
		node, used := root.Get(tx), rootBits
		for node.isTable() {
			node, used = node.table.slots[node.table.index(from)].Get(tx), node.table.used
		}
		if e := node.next(from, produced); e != nil {
			if e.hash > from {
				from, produced = e.hash, produced[:0]
			}
			if produced = append(produced, e); !yield(e.key, e.value.Get(tx)) {
				return false
			}
			continue
		}
		from, produced = (from>>(hashBits-used)+1)<<(hashBits-used), produced[:0]
		if from<<rootBits == 0 {
			return true
		}
	}
}

// next returns the entry of a bucket that has the least hash from a given one on,
// and is not yet produced.
func (n *trieNode[K, V]) next(from uint64, produced []*trieEntry[K, V]) (least *trieEntry[K, V]) {
	for _, e := range n.list() {
		if e.hash < from || least != nil && least.hash <= e.hash {
			continue
		}
		same := func(p *trieEntry[K, V]) bool { return p == e || p.key == e.key } // the first test finds a NaN
		if e.hash > from || !slices.ContainsFunc(produced, same) {
			least = e
		}
	}
	return least
}

func (m *Map[K, V]) hash(key K) uint64 {
	if m.hasher != nil {
		return m.hasher(key)
	}
	return maphash.Comparable(seed, key)
}

func (m *Map[K, V]) rootOf(hash uint64) slot[K, V] {
	i := hash >> (hashBits - rootBits)
	if page := m.roots[i/pageLen].Load(); page != nil {
		if root := page[i%pageLen].Load(); root != nil {
			return slot[K, V]{Var: root}
		}
	}
	return slot[K, V]{Var: ensure(&ensure(&m.roots[i/pageLen])[i%pageLen])}
}

// madeRoots iterates over the root slots that have been made, and their numbers.
func (m *Map[K, V]) madeRoots(yield func(int, *stm.Var[*trieNode[K, V]]) bool) {
	for p := range m.roots {
		if page := m.roots[p].Load(); page != nil {
			for i := range page {
				if root := page[i].Load(); root != nil && !yield(p*pageLen+i, root) {
					return
				}
			}
		}
	}
}

// descend returns the slot where hash belongs, and the bucket in it.
func (m *Map[K, V]) descend(tx stm.Tx, hash uint64) (slot[K, V], *trieNode[K, V]) {
	s := m.rootOf(hash)
	join(tx, s.Var, &m.size.spread)
	for {
		node := s.Get(tx)
		if !node.isTable() {
			return s, node
		}
		s = node.table.slot(node.table.index(hash))
		prefetch.At(s.Var, 1)
		s.hint.Fetch(bucketBytes)
	}
}
