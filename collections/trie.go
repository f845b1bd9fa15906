package collections

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/mvtl/mvtl/collections/internal/prefetch"
	"github.com/mvtl/mvtl/stm"
)

const (
	hashBits = 64
	rootBits = 8

	// A table is rebuilt in one transaction, so it has at most 1<<maxTableBits
	// slots. Past that, its buckets become tables in turn.
	maxTableBits = 10
	maxBucket    = 16
	bucketBytes  = 128 // of one with up to 10 entries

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
// keys. They use the high bits of a hash first, so buckets are in order of hash.
// A slot starts as nil, so that an old snapshot keeps no later node alive
// through it.
type trieNode[K comparable, V any] struct {
	entries []*trieEntry[K, V]
	tags    [maxBucket]byte // the low byte of each entry's hash, as far as they go
	table   *table[K, V]    // nil in a bucket
}

// A trieEntry stays in place when its bucket is copied.
type trieEntry[K comparable, V any] struct {
	hash  uint64
	key   K
	value stm.Var[V]
}

type table[K comparable, V any] struct {
	slots []stm.Var[*trieNode[K, V]]
	hints []prefetch.Hint // where each slot's node probably is, so that both load at once
	used  int             // how many bits of a hash lead to a slot, with those that lead here
}

func (t *table[K, V]) index(hash uint64) int {
	return int(hash>>(hashBits-t.used)) & (len(t.slots) - 1)
}

func (t *table[K, V]) slot(i int) slot[K, V] { return slot[K, V]{&t.slots[i], &t.hints[i]} }

// A slot is a variable that holds a node, with its hint if it is in a table.
type slot[K comparable, V any] struct {
	*stm.Var[*trieNode[K, V]]
	hint *prefetch.Hint
}

func (s slot[K, V]) put(tx stm.Tx, n *trieNode[K, V]) {
	if s.Set(tx, n); s.hint != nil {
		prefetch.Point(s.hint, n)
	}
}

func (n *trieNode[K, V]) isTable() bool { return n != nil && n.table != nil }

func (n *trieNode[K, V]) list() []*trieEntry[K, V] {
	if n == nil {
		return nil
	}
	return n.entries
}

// find returns the place of key in a bucket, or -1.
func (n *trieNode[K, V]) find(hash uint64, key K) int {
	for i := range n.list() {
		if (i >= maxBucket || n.tags[i] == byte(hash)) && n.entries[i].key == key {
			return i
		}
	}
	return -1
}

// newBucket returns nil for no entries.
func newBucket[K comparable, V any](entries []*trieEntry[K, V]) *trieNode[K, V] {
	if len(entries) == 0 {
		return nil
	}
	n := (*trieNode[K, V])(nil).resized(len(entries))
	for i, e := range entries {
		n.put(i, e)
	}
	return n
}

// resized returns a copy of a bucket, cut or padded to size entries.
func (n *trieNode[K, V]) resized(size int) *trieNode[K, V] {
	next, entries := withItems[trieNode[K, V], *trieEntry[K, V]](size)
	if next.entries = entries; n != nil {
		copy(entries, n.entries)
		next.tags = n.tags
	}
	return next
}

// put is for a bucket that is not yet shared.
func (n *trieNode[K, V]) put(i int, e *trieEntry[K, V]) {
	if n.entries[i] = e; i < maxBucket {
		n.tags[i] = byte(e.hash)
	}
}

func (n *trieNode[K, V]) with(e *trieEntry[K, V]) *trieNode[K, V] {
	next := n.resized(len(n.list()) + 1)
	next.put(len(n.list()), e)
	return next
}

func (n *trieNode[K, V]) without(i int) *trieNode[K, V] {
	last := len(n.entries) - 1
	if last == 0 {
		return nil
	}
	next := n.resized(last)
	if i < last {
		next.put(i, n.entries[last])
	}
	return next
}

// tableBits returns the width of a table for n entries, under used bits of hash.
func tableBits(n, used int) int {
	return min(bits.Len(uint(max(n-1, 0)/newLoad)), maxTableBits, hashBits-used)
}

// newTrie returns a node for sorted entries whose hashes agree in used bits.
func newTrie[K comparable, V any](tx stm.Tx, entries []*trieEntry[K, V], used int) *trieNode[K, V] {
	if len(entries) <= maxBucket || entries[0].hash == entries[len(entries)-1].hash {
		return newBucket(entries)
	}
	width := tableBits(len(entries), used)
	both := new(block[trieNode[K, V], table[K, V]])
	t := &both.items
	*t = table[K, V]{make([]stm.Var[*trieNode[K, V]], 1<<width), make([]prefetch.Hint, 1<<width), used + width}
	both.head.table = t
	for len(entries) > 0 {
		i, n := t.index(entries[0].hash), 1
		for n < len(entries) && t.index(entries[n].hash) == i {
			n++
		}
		t.slot(i).put(tx, newTrie(tx, entries[:n], t.used))
		entries = entries[n:]
	}
	return &both.head
}

// refit follows a change that left the bucket of hash empty or too full. It
// rebuilds what needs it on the path from that bucket up to s, which used
// bits lead to. It reports whether the table that s is in may need it too.
func (s slot[K, V]) refit(tx stm.Tx, hash uint64, used int) bool {
	node := s.Get(tx)
	if !node.isTable() {
		if node != nil {
			s.put(tx, newTrie(tx, sorted(node.collect(tx, nil)), used))
		}
		return true
	}
	t := node.table
	if !t.slot(t.index(hash)).refit(tx, hash, t.used) || t.fits(tx) {
		return false
	}
	entries := node.collect(tx, nil)
	if len(entries) > maxBucket && tableBits(len(entries), used) == t.used-used {
		return false // the sample misled
	}
	s.put(tx, newTrie(tx, sorted(entries), used))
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

// collect appends the entries under n.
func (n *trieNode[K, V]) collect(tx stm.Tx, entries []*trieEntry[K, V]) []*trieEntry[K, V] {
	if !n.isTable() {
		return append(entries, n.list()...)
	}
	for i := range n.table.slots {
		entries = n.table.slots[i].Get(tx).collect(tx, entries)
	}
	return entries
}

func sorted[K comparable, V any](entries []*trieEntry[K, V]) []*trieEntry[K, V] {
	slices.SortFunc(entries, func(a, b *trieEntry[K, V]) int { return cmp.Compare(a.hash, b.hash) })
	return entries
}
