package tables

import (
	"cmp"
	"slices"

	"github.com/mvtl/mvtl/stm"
)

// A leaf or a bucket is the unit of conflict between writers, so it is small.
const maxEntries, maxChildren = 12, 24

// A tree is a B+tree, or a subtree of one. The zero tree is empty.
//
// A collections.SortedMap has a variable for each value. Here values are never
// replaced, so they lie in the leaves, which takes less than half the memory.
//
// Nodes never change. A writer puts a new leaf in the tree that held the old
// one, and touches the parent only to split or merge. A subtree gets its first
// node by Set, and is emptied when it is cut off. So a subtree that holds a node
// is part of the whole, even after a rollback, and scans rely on that.
type tree[K cmp.Ordered, V any] struct{ top stm.Var[*node[K, V]] }

// A node is a leaf, which has entries, or a branch, which has children. All
// leaves are at one depth. The key of a child is at or before everything under
// it, and after everything under the child before. That of the first child is
// not searched, and is the branch's own key in its parent.
type node[K cmp.Ordered, V any] struct {
	entries  []entry[K, V]
	children []entry[K, *tree[K, V]]
}

// upTo returns how many of the entries are at or before p.
func upTo[K cmp.Ordered, V any](entries []entry[K, V], p tagged[K]) int {
	// Unlike the steps of a binary search, these loads can all miss the cache at once.
	low, high := 0, 0
	for i := range entries {
		tag := entries[i].tag
		if tag < p.tag {
			low++
		}
		if tag <= p.tag {
			high++
		}
	}
	for low < high {
		if mid := int(uint(low+high) / 2); cmp.Less(p.key, entries[mid].key) {
			high = mid
		} else {
			low = mid + 1
		}
	}
	return low
}

// search returns how many of the entries are before p, and whether p is next.
func search[K cmp.Ordered, V any](entries []entry[K, V], p tagged[K]) (int, bool) {
	i := upTo(entries, p)
	if i > 0 && entries[i-1].is(p) {
		return i - 1, true
	}
	return i, false
}

// add inserts an entry whose key is missing.
func (t *tree[K, V]) add(tx stm.Tx, key K, value V) {
	p := sortable(key)
	t.edit(tx, p, []entry[K, V]{{p, value}})
}

// remove deletes key, and reports whether it was there.
func (t *tree[K, V]) remove(tx stm.Tx, key K) bool { return t.edit(tx, sortable(key), nil) }

func (t *tree[K, V]) empty(tx stm.Tx) bool { return t.top.Get(tx) == nil }

// edit replaces the entry at p, if there is one, by those given.
func (t *tree[K, V]) edit(tx stm.Tx, p tagged[K], with []entry[K, V]) (found bool) {
	old := t.top.Get(tx)
	if old == nil {
		old = new(node[K, V])
	}
	n, found := old.edited(tx, p, with)
	switch {
	case n == old:
		return found
	case n.load() > full:
		n = &node[K, V]{children: n.split(tx, tagged[K]{}, new(tree[K, V]))}
	case len(n.children) == 1:
		n = n.children[0].value.cut(tx)
	case n.load() == 0:
		n = nil
	}
	t.top.Set(tx, n)
	return found
}

// edited returns the node to use in place of n, which may be n itself, or be too
// large or too small.
func (n *node[K, V]) edited(tx stm.Tx, p tagged[K], with []entry[K, V]) (_ *node[K, V], found bool) {
	if n.children == nil {
		i, found := search(n.entries, p)
		rest := n.entries[i:]
		if found {
			rest = rest[1:]
		}
		return newLeaf(n.entries[:i], with, rest), found
	}
	i := upTo(n.children[1:], p)
	old := n.children[i].value.top.Get(tx)
	child, found := old.edited(tx, p, with)
	if child == old {
		return n, found
	}
	return n.withChild(tx, i, child), found
}

// withChild stores the i'th child of n, merged with a neighbor or split if its
// size calls for that. It returns the node to use in place of n.
func (n *node[K, V]) withChild(tx stm.Tx, i int, child *node[K, V]) *node[K, V] {
	end := i + 1
	if child.load() < full/4 {
		left, right := child, child
		if i == 0 {
			right, end = n.children[1].value.top.Get(tx), 2
		} else {
			i--
			left = n.children[i].value.top.Get(tx)
		}
		n.children[i+1].value.cut(tx)
		child = &node[K, V]{slices.Concat(left.entries, right.entries), slices.Concat(left.children, right.children)}
	}
	stored := n.children[i : i+1]
	if child.load() > full {
		stored = child.split(tx, stored[0].tagged, stored[0].value)
	} else if stored[0].value.top.Set(tx, child); end == i+1 {
		return n
	}
	return newBranch(n.children[:i], stored, n.children[end:])
}

// split stores the first half of n in left, which is at p, and the second in a
// new subtree. It returns the two as children.
func (n *node[K, V]) split(tx stm.Tx, p tagged[K], left *tree[K, V]) []entry[K, *tree[K, V]] {
	right := entry[K, *tree[K, V]]{value: new(tree[K, V])}
	if mid := len(n.entries) / 2; mid > 0 {
		right.tagged = n.entries[mid].tagged
		left.top.Set(tx, newLeaf(n.entries[:mid]))
		right.value.top.Set(tx, newLeaf(n.entries[mid:]))
	} else {
		mid = len(n.children) / 2
		right.tagged = n.children[mid].tagged
		left.top.Set(tx, newBranch(n.children[:mid]))
		right.value.top.Set(tx, newBranch(n.children[mid:]))
	}
	return []entry[K, *tree[K, V]]{{p, left}, right}
}

// cut empties a subtree that is leaving the whole, and returns what it held.
func (t *tree[K, V]) cut(tx stm.Tx) *node[K, V] {
	n := t.top.Get(tx)
	t.top.Set(tx, nil)
	return n
}

// full is the load of a node that has no more room.
const full = maxEntries * maxChildren

func (n *node[K, V]) load() int { return len(n.entries)*maxChildren + len(n.children)*maxEntries }

func newLeaf[K cmp.Ordered, V any](parts ...[]entry[K, V]) *node[K, V] {
	leaf, entries := withTail[node[K, V]](parts...)
	leaf.entries = entries
	return leaf
}

func newBranch[K cmp.Ordered, V any](parts ...[]entry[K, *tree[K, V]]) *node[K, V] {
	branch, children := withTail[node[K, V]](parts...)
	branch.children = children
	return branch
}
