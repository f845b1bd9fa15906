package containers

// A sorted map is a B+tree with a record for each node. As in Yesquel
// (SOSP 2015), a node holds the bounds of the keys that it is
// for, and clients keep copies of the branches, which may be out of date.
//
// In every committed state:
//
//  1. The bounds of a level's nodes cover all keys, each once. So reading a leaf
//     reads that the keys which it lacks are missing, and there are no phantoms.
//  2. The root has a fixed key. Any other node has a random one, never used again,
//     and keeps its level.
//  3. Unless the tree is marked as littered, every node that exists is part of it.
//     So a node that exists and covers a key is the right one, however it was
//     found, and a transaction need not read the branches above it.
//  4. A branch has two children or more, and no leaf is empty.
//  5. If the root is a branch, the counts add up to the number of entries.
//     Otherwise there are none.
//
// An attempt may read a mix of states. Every step of a search goes down a level,
// and every step of a scan moves on, or the attempt fails. So none can loop.

import (
	"errors"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A Tree says where a sorted map is. It is safe for concurrent use.
type Tree struct {
	// Capacity is the weight at which a leaf is split. It is no part of the format.
	Capacity int

	prefix     string
	order      Order
	partitions int
	hints      *Hints
}

// NewTree returns the tree of that name, in a cluster of that many partitions.
func NewTree(name string, order Order, partitions int, hints *Hints) *Tree {
	return &Tree{Capacity: 64 * leastWeight, prefix: prefixOf('m', name), order: order, partitions: partitions, hints: hints}
}

// A Map is a Tree in an attempt.
type Map struct {
	*Tree
	tx Tx

	// Littered is set on finding that nodes are left for [Map.Sweep].
	Littered bool
}

// In returns the tree as tx has it.
func (t *Tree) In(tx Tx) *Map { return &Map{Tree: t, tx: tx} }

var errTorn = errors.New("its stored data is damaged: the nodes of its tree do not fit together")

// rootID is nil, so that the root's key begins those of the other nodes.
var rootID []byte

func (t *Tree) nodeKey(id []byte) string { return t.prefix + "n" + string(id) }

// The count and the mark of litter each have this many records, which fall in
// different partitions. A transaction uses one beside its leaf, and so most need
// only one partition.
const spread = 64

const countKind, markKind = 'c', 'l'

func (t *Tree) spreadKeys(kind byte) []string {
	keys := make([]string, spread)
	for i := range keys {
		keys[i] = t.prefix + string([]byte{kind, byte(i)})
	}
	return keys
}

// beside returns the first record of a kind, from start on, that is in the same
// partition as key. If there is none, any will do.
func (t *Tree) beside(key string, kind byte, start uint64) string {
	partition := wire.PartitionOf([]byte(key), t.partitions)
	candidate := append([]byte(t.prefix), kind, 0)
	for i := range uint64(spread) {
		candidate[len(candidate)-1] = byte((start + i) % spread)
		if wire.PartitionOf(candidate, t.partitions) == partition {
			break
		}
	}
	return string(candidate)
}

// Get returns the value of key, and whether there is one.
func (m *Map) Get(key []byte) ([]byte, bool) {
	leaf := m.find(place{key: key}, 0)
	if i, found := leaf.search(key); found {
		return leaf.entries[i].value, true
	}
	return nil, false
}

// Len returns the number of entries.
func (m *Map) Len() int {
	if root := m.load(m.nodeKey(rootID)); root.level == 0 {
		return len(root.entries)
	}
	keys := m.spreadKeys(countKind)
	m.tx.Fetch(keys...)
	var total uint64
	for _, key := range keys {
		var count uint64
		readNumbers(m.tx, key, &count)
		total += count
	}
	if int64(total) <= 0 {
		m.tx.Fail(errTorn)
	}
	return int(total)
}

// count adds to the number of entries. Each count wraps round, and only their sum has a meaning.
func (m *Map) count(leaf *node, delta int) {
	var count uint64
	key := m.beside(leaf.key, countKind, m.tx.Seed())
	readNumbers(m.tx, key, &count)
	writeNumbers(m.tx, key, count+uint64(delta))
}

func (m *Map) deleteAll(kind byte) {
	for _, key := range m.spreadKeys(kind) {
		m.tx.Write(key, nil)
	}
}
