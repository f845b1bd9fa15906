package collections

import "github.com/mvtl/mvtl/stm"

const (
	hashBits   = 64
	rootBits   = 8
	branchBits = 4

	// A bucket splits when it has more than maxBucket entries, unless the hash
	// is used up. A branch folds back at foldAt. The gap keeps one key that
	// comes and goes from doing both each time.
	maxBucket = 8
	foldAt    = 2
)

// A trieNode is a branch or a bucket of a Map's hash trie. It never changes:
// a writer puts a new node in the slot that holds it. An operation reads every
// slot on the way to its key, so it conflicts with whatever could move or add
// that key. A nil node is an empty bucket.
type trieNode[K comparable, V any] struct {
	slots   *[1 << branchBits]stm.Var[*trieNode[K, V]] // nil in a bucket
	entries []trieEntry[K, V]
}

// A trieEntry keeps its variable when it moves to another bucket.
type trieEntry[K comparable, V any] struct {
	hash  uint64
	key   K
	value *stm.Var[V]
}

// digit returns the slot of hash in a branch that used bits of it lead to.
func digit(hash uint64, used uint) uint64 { return hash >> used % (1 << branchBits) }

func (n *trieNode[K, V]) isBranch() bool { return n != nil && n.slots != nil }

func (n *trieNode[K, V]) list() []trieEntry[K, V] {
	if n == nil {
		return nil
	}
	return n.entries
}

// index returns the place of key in a bucket, or -1.
func (n *trieNode[K, V]) index(hash uint64, key K) int {
	entries := n.list()
	for i := range entries {
		if entries[i].hash == hash && entries[i].key == key {
			return i
		}
	}
	return -1
}

func newBucket[K comparable, V any](entries []trieEntry[K, V]) *trieNode[K, V] {
	if len(entries) == 0 {
		return nil
	}
	return &trieNode[K, V]{entries: entries}
}

// newTrie returns a node for entries whose hashes agree in their first used bits.
func newTrie[K comparable, V any](tx stm.Tx, entries []trieEntry[K, V], used uint) *trieNode[K, V] {
	if len(entries) <= maxBucket || used >= hashBits {
		return newBucket(entries)
	}
	var groups [1 << branchBits][]trieEntry[K, V]
	for _, e := range entries {
		d := digit(e.hash, used)
		groups[d] = append(groups[d], e)
	}
	slots := new([1 << branchBits]stm.Var[*trieNode[K, V]])
	for d, group := range groups {
		if len(group) > 0 {
			slots[d].Set(tx, newTrie(tx, group, used+branchBits))
		}
	}
	return &trieNode[K, V]{slots: slots}
}

// shrink folds the nearly empty branches on the path of hash, from the bottom up
// to slot, and reports whether slot then holds a bucket. It stops reading a
// branch as soon as that is too full, since each slot read is a chance to conflict.
func shrink[K comparable, V any](tx stm.Tx, slot *stm.Var[*trieNode[K, V]], hash uint64, used uint) bool {
	node := slot.Get(tx)
	if !node.isBranch() {
		return true
	}
	if !shrink(tx, &node.slots[digit(hash, used)], hash, used+branchBits) {
		return false
	}
	var room [foldAt]trieEntry[K, V]
	left := room[:0]
	for i := range node.slots {
		child := node.slots[i].Get(tx)
		if child.isBranch() || len(left)+len(child.list()) > foldAt {
			return false
		}
		left = append(left, child.list()...)
	}
	slot.Set(tx, newBucket(joined(left)))
	return true
}

// walk visits the entries under slots until visit returns false.
//
// visit may change the trie. A branch that it cuts off keeps its contents, and
// walk goes on through it. So each range of hashes is walked once and no entry
// that stays is missed, but an entry may be visited after its removal.
func walk[K comparable, V any](tx stm.Tx, slots []stm.Var[*trieNode[K, V]], visit func(trieEntry[K, V]) bool) bool {
	for i := range slots {
		node := slots[i].Get(tx)
		if node.isBranch() && !walk(tx, node.slots[:], visit) {
			return false
		}
		for _, e := range node.list() {
			if !visit(e) {
				return false
			}
		}
	}
	return true
}
