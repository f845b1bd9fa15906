package collections

import (
	"math/bits"

	"github.com/mvtl/mvtl/stm"
)

const (
	hashBits = 64
	rootBits = 8

	// A table is rebuilt in one transaction, so it has at most 1<<maxTableBits
	// slots. Past that, its buckets become tables in turn.
	maxTableBits = 10
	maxBucket    = 16

	// A new table has a mean of at most newLoad entries in a slot, and over half
	// that. It is rebuilt at maxLoad or minLoad. The gaps keep keys that come and
	// go from rebuilding it time and again.
	minLoad, newLoad, maxLoad = 2, 8, 10
	sampleSize                = 8
)

// A trieNode is a bucket or a table of a Map's hash trie. It never changes: a
// writer puts a new node in the slot that holds it. An operation reads every
// slot on the way to its key, so it conflicts with whatever could move or add
// that key. A nil node is an empty bucket.
//
// Tables are wide, so that a look-up passes only one up to some millions of
// keys. They use the high bits of a hash first, and buckets are sorted, so the
// whole trie is in order of hash. A slot starts as nil, so that an old snapshot
// keeps no later node alive through it.
type trieNode[K comparable, V any] struct {
	entries []trieEntry[K, V]
	table   *table[K, V] // nil in a bucket
}

// A trieEntry keeps its variable when it moves to another bucket.
type trieEntry[K comparable, V any] struct {
	hash  uint64
	key   K
	value *stm.Var[V]
}

type table[K comparable, V any] struct {
	slots []stm.Var[*trieNode[K, V]]
	used  int // how many bits of a hash lead to a slot, with those that lead here
}

func (t *table[K, V]) index(hash uint64) int {
	return int(hash>>(hashBits-t.used)) & (len(t.slots) - 1)
}

func (n *trieNode[K, V]) isTable() bool { return n != nil && n.table != nil }

func (n *trieNode[K, V]) list() []trieEntry[K, V] {
	if n == nil {
		return nil
	}
	return n.entries
}

// find returns the place in a bucket where key is, or would go.
func (n *trieNode[K, V]) find(hash uint64, key K) (int, bool) {
	entries := n.list()
	for i := range entries {
		if e := &entries[i]; e.hash >= hash && (e.hash > hash || e.key == key) {
			return i, e.hash == hash
		}
	}
	return len(entries), false
}

// newBucket returns nil for no entries.
func newBucket[K comparable, V any](parts ...[]trieEntry[K, V]) *trieNode[K, V] {
	n, entries := joined[trieNode[K, V]](parts...)
	if len(entries) == 0 {
		return nil
	}
	n.entries = entries
	return n
}

// tableBits returns the width of a table for n entries, under used bits of hash.
func tableBits(n, used int) int {
	return min(bits.Len(uint(max(n-1, 0)/newLoad)), maxTableBits, hashBits-used)
}

// newTrie returns a node for sorted entries whose hashes agree in used bits.
func newTrie[K comparable, V any](tx stm.Tx, entries []trieEntry[K, V], used int) *trieNode[K, V] {
	if len(entries) <= maxBucket || entries[0].hash == entries[len(entries)-1].hash {
		return newBucket(entries)
	}
	width := tableBits(len(entries), used)
	both := new(block[trieNode[K, V], table[K, V]])
	t := &both.items
	both.head.table, t.slots, t.used = t, make([]stm.Var[*trieNode[K, V]], 1<<width), used+width
	for len(entries) > 0 {
		i, n := t.index(entries[0].hash), 1
		for n < len(entries) && t.index(entries[n].hash) == i {
			n++
		}
		t.slots[i].Set(tx, newTrie(tx, entries[:n], t.used))
		entries = entries[n:]
	}
	return &both.head
}

// refit follows a change that left the bucket of hash empty or too full. It
// rebuilds what needs it on the path from that bucket up to slot, which used
// bits lead to. It reports whether the table that slot is in may need it too.
func refit[K comparable, V any](tx stm.Tx, slot *stm.Var[*trieNode[K, V]], hash uint64, used int) bool {
	node := slot.Get(tx)
	if !node.isTable() {
		if node != nil {
			slot.Set(tx, newTrie(tx, node.entries, used))
		}
		return true
	}
	t := node.table
	if !refit(tx, &t.slots[t.index(hash)], hash, t.used) || t.fits(tx) {
		return false
	}
	entries := node.collect(tx, nil)
	if len(entries) > maxBucket && tableBits(len(entries), used) == t.used-used {
		return false // the sample misled
	}
	slot.Set(tx, newTrie(tx, entries, used))
	return len(entries) == 0
}

// fits judges the load of t by a few slots, since each one read is a chance to
// conflict. They are far apart: a loop over a Map adds or deletes in order of hash.
func (t *table[K, V]) fits(tx stm.Tx) bool {
	entries, sampled := 0, min(len(t.slots), sampleSize)
	for i := range sampled {
		node := t.slots[i*len(t.slots)/sampled].Get(tx)
		if entries += len(node.list()); node.isTable() {
			entries += len(node.table.slots) * newLoad * 3 / 4
		}
	}
	return entries > minLoad*sampled && (entries < maxLoad*sampled || len(t.slots) == 1<<maxTableBits)
}

// collect appends the entries under n, in order.
func (n *trieNode[K, V]) collect(tx stm.Tx, entries []trieEntry[K, V]) []trieEntry[K, V] {
	if !n.isTable() {
		return append(entries, n.list()...)
	}
	for i := range n.table.slots {
		entries = n.table.slots[i].Get(tx).collect(tx, entries)
	}
	return entries
}
