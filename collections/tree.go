package collections

import (
	"github.com/mvtl/mvtl/collections/internal/prefetch"
	"github.com/mvtl/mvtl/stm"
)

// Leaves are small because a node is the unit of conflict.
const (
	minLeaf, maxLeaf     = 4, 16 // keys
	minBranch, maxBranch = 8, 32 // children

	nodeBytes = 384 // of a typical node with small keys
)

// A treeNode is a leaf or a branch of a SortedMap's B+tree. It never changes: a
// writer puts a new node in the variable that holds it, and leaves the parent
// alone unless the node splits, merges or loses its first key. An operation
// reads every variable on the way to its key, so it conflicts with whatever
// could move or add that key.
//
// All leaves are at one depth, and all nodes but the root are within the sizes
// above. An empty tree has a nil root. A child's key is the first key under it.
// A mere bound would do for searching, but would keep a deleted key in use. The
// first child needs no key, and has the zero K.
//
// A variable that holds a node is nil before it joins the tree and after it
// leaves. So an old snapshot keeps no later node alive through it, and a scan can
// tell that a node is still in place.
type treeNode[K, V any] struct {
	entries  []item[K, V]               // in a leaf
	children []item[K, *treeNode[K, V]] // in a branch
}

// An item keeps its variable when it moves to another node.
type item[K, T any] struct {
	key K
	v   *stm.Var[T]
}

// newLeaf returns nil for no entries.
func newLeaf[K, V any](parts ...[]item[K, V]) *treeNode[K, V] {
	n, entries := joined[treeNode[K, V]](parts...)
	if len(entries) == 0 {
		return nil
	}
	n.entries = entries
	return n
}

func newBranch[K, V any](parts ...[]item[K, *treeNode[K, V]]) *treeNode[K, V] {
	n, children := joined[treeNode[K, V]](parts...)
	n.children, children[0].key = children, *new(K)
	return n
}

func newChild[K, V any](tx stm.Tx, key K, node *treeNode[K, V]) []item[K, *treeNode[K, V]] {
	v := new(stm.Var[*treeNode[K, V]])
	v.Set(tx, node)
	return []item[K, *treeNode[K, V]]{{key, v}}
}

func (n *treeNode[K, V]) isBranch() bool { return n != nil && len(n.children) > 0 }

// child returns the i-th child of a branch. It loads the items that follow the
// node along with it, where a search would wait for each in turn.
func (n *treeNode[K, V]) child(tx stm.Tx, i int) *treeNode[K, V] {
	child := n.children[i].v.Get(tx)
	prefetch.At(child, nodeBytes)
	return child
}

func (n *treeNode[K, V]) list() []item[K, V] {
	if n == nil {
		return nil
	}
	return n.entries
}

func (n *treeNode[K, V]) tooLarge() bool {
	return len(n.entries) > maxLeaf || len(n.children) > maxBranch
}

func (n *treeNode[K, V]) tooSmall() bool {
	return len(n.entries) < minLeaf && len(n.children) < minBranch
}

func (n *treeNode[K, V]) firstLeaf(tx stm.Tx) *treeNode[K, V] {
	for n.isBranch() {
		n = n.children[0].v.Get(tx)
	}
	return n
}

func (n *treeNode[K, V]) lastLeaf(tx stm.Tx) *treeNode[K, V] {
	for n.isBranch() {
		n = n.children[len(n.children)-1].v.Get(tx)
	}
	return n
}

// withChild makes child the i-th child of n, splitting it or merging it with a
// neighbor if its size calls for that. It returns the node to use in place of n.
func (n *treeNode[K, V]) withChild(tx stm.Tx, i int, child *treeNode[K, V]) *treeNode[K, V] {
	switch {
	case child.tooLarge():
		left, key, right := child.split()
		n.children[i].v.Set(tx, left)
		return newBranch(n.children[:i+1], newChild(tx, key, right), n.children[i+1:])
	case child.tooSmall() && i == 0:
		return n.withMerged(tx, 0, child, n.children[1].v.Get(tx))
	case child.tooSmall():
		return n.withMerged(tx, i-1, n.children[i-1].v.Get(tx), child)
	default:
		n.children[i].v.Set(tx, child)
		return n
	}
}

// withMerged is withChild for left and right together, in place of children i
// and i+1.
func (n *treeNode[K, V]) withMerged(tx stm.Tx, i int, left, right *treeNode[K, V]) *treeNode[K, V] {
	var merged *treeNode[K, V]
	if left.isBranch() {
		merged = newBranch(left.children, right.children)
		merged.children[len(left.children)].key = n.children[i+1].key
	} else {
		merged = newLeaf(left.entries, right.entries)
	}
	n.children[i+1].v.Set(tx, nil)
	return newBranch(n.children[:i+1], n.children[i+2:]).withChild(tx, i, merged)
}

// split returns the halves of n, and the first key under the right one.
func (n *treeNode[K, V]) split() (left *treeNode[K, V], key K, right *treeNode[K, V]) {
	if mid := len(n.children) / 2; mid > 0 {
		return newBranch(n.children[:mid]), n.children[mid].key, newBranch(n.children[mid:])
	}
	mid := len(n.entries) / 2
	return newLeaf(n.entries[:mid]), n.entries[mid].key, newLeaf(n.entries[mid:])
}

// asRoot returns a root with the contents of n, one level higher or lower if the
// size of n calls for that.
func (n *treeNode[K, V]) asRoot(tx stm.Tx) *treeNode[K, V] {
	switch {
	case n == nil:
		return nil
	case n.tooLarge():
		left, key, right := n.split()
		return newBranch(newChild(tx, key, left), newChild(tx, key, right))
	case len(n.children) == 1:
		only := n.children[0].v.Get(tx)
		n.children[0].v.Set(tx, nil)
		return only
	default:
		return n
	}
}
