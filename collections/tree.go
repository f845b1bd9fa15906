package collections

import "github.com/mvtl/mvtl/stm"

// Nodes are small because a node is the unit of conflict.
const (
	minLeaf, maxLeaf     = 2, 8  // keys
	minBranch, maxBranch = 4, 16 // children
)

// A treeNode is a leaf or a branch of a SortedMap's B+tree. It never changes: a
// writer puts a new node in the variable that holds it, and leaves the parent
// alone unless the node splits, merges or loses its first key. An operation
// reads every variable on the way to its key, so it conflicts with whatever
// could move or add that key.
//
// All leaves are at one depth, and all nodes but the root are within the sizes
// above. In a branch, keys[i] is the first key under children[i+1]. A mere bound
// would do for searching, but would keep a deleted key in use.
type treeNode[K, V any] struct {
	keys     []K
	values   []*stm.Var[V]               // in a leaf
	children []*stm.Var[*treeNode[K, V]] // in a branch
}

func (n *treeNode[K, V]) isLeaf() bool { return len(n.children) == 0 }

func (n *treeNode[K, V]) tooLarge() bool {
	return len(n.values) > maxLeaf || len(n.children) > maxBranch
}

func (n *treeNode[K, V]) tooSmall() bool {
	return len(n.values) < minLeaf && len(n.children) < minBranch
}

func (n *treeNode[K, V]) firstLeaf(tx stm.Tx) *treeNode[K, V] {
	for !n.isLeaf() {
		n = n.children[0].Get(tx)
	}
	return n
}

func (n *treeNode[K, V]) lastLeaf(tx stm.Tx) *treeNode[K, V] {
	for !n.isLeaf() {
		n = n.children[len(n.children)-1].Get(tx)
	}
	return n
}

// withChild makes child the i-th child of n, splitting it or merging it with a
// neighbor if its size calls for that. It returns the node to use in place of n.
func (n *treeNode[K, V]) withChild(tx stm.Tx, i int, child *treeNode[K, V]) *treeNode[K, V] {
	switch {
	case child.tooLarge():
		left, separator, right := child.split()
		n.children[i].Set(tx, left)
		return &treeNode[K, V]{
			keys:     inserted(n.keys, i, separator),
			children: inserted(n.children, i+1, stm.NewVar(right)),
		}
	case child.tooSmall() && i == 0:
		return n.withMerged(tx, 0, child, n.children[1].Get(tx))
	case child.tooSmall():
		return n.withMerged(tx, i-1, n.children[i-1].Get(tx), child)
	default:
		n.children[i].Set(tx, child)
		return n
	}
}

// withMerged is withChild for left and right together, in place of children i
// and i+1.
func (n *treeNode[K, V]) withMerged(tx stm.Tx, i int, left, right *treeNode[K, V]) *treeNode[K, V] {
	var separator []K
	if !left.isLeaf() {
		separator = n.keys[i : i+1]
	}
	parent := &treeNode[K, V]{keys: removed(n.keys, i), children: removed(n.children, i+1)}
	return parent.withChild(tx, i, &treeNode[K, V]{
		keys:     joined(left.keys, separator, right.keys),
		values:   joined(left.values, right.values),
		children: joined(left.children, right.children),
	})
}

// split returns the halves of n, and the first key under the right one.
func (n *treeNode[K, V]) split() (left *treeNode[K, V], separator K, right *treeNode[K, V]) {
	mid := len(n.keys) / 2
	left, right = &treeNode[K, V]{keys: joined(n.keys[:mid])}, new(treeNode[K, V])
	if n.isLeaf() {
		right.keys = joined(n.keys[mid:])
		left.values, right.values = joined(n.values[:mid]), joined(n.values[mid:])
	} else {
		right.keys = joined(n.keys[mid+1:])
		left.children, right.children = joined(n.children[:mid+1]), joined(n.children[mid+1:])
	}
	return left, n.keys[mid], right
}

// asRoot returns a root with the contents of n, one level higher or lower if the
// size of n calls for that.
func (n *treeNode[K, V]) asRoot(tx stm.Tx) *treeNode[K, V] {
	switch {
	case n.tooLarge():
		left, separator, right := n.split()
		return &treeNode[K, V]{
			keys:     []K{separator},
			children: []*stm.Var[*treeNode[K, V]]{stm.NewVar(left), stm.NewVar(right)},
		}
	case len(n.children) == 1:
		return n.children[0].Get(tx)
	default:
		return n
	}
}
