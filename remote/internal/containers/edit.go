package containers

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"slices"
)

// Set gives key a value.
func (m *Map) Set(key, value []byte) {
	if len(key) > MaxKey {
		m.tx.Fail(fmt.Errorf("key %q... has %d bytes; the limit is %d", key[:32], len(key), MaxKey))
	}
	checkValue(m.tx, value)
	leaf := m.find(place{key: key}, 0)
	if i, found := leaf.search(key); found {
		m.change(leaf, leaf.with(i, i+1, entry{key, value}))
	} else {
		m.change(leaf, leaf.with(i, i, entry{key, value}))
	}
}

// Delete removes key, and reports whether it was there.
func (m *Map) Delete(key []byte) bool {
	leaf := m.find(place{key: key}, 0)
	i, found := leaf.search(key)
	if found {
		m.change(leaf, leaf.with(i, i+1))
	}
	return found
}

// change stores n in place of old, and reshapes the tree from there up.
func (m *Map) change(old, n *node) {
	if m.isRoot(n.key) {
		m.changeRoot(n)
		return
	}
	if added := len(n.entries) - len(old.entries); added != 0 && n.level == 0 {
		m.count(n, added)
	}
	weight := weigh(n.entries)
	switch parts := m.split(n); {
	case len(parts) > 1:
		parent, i := m.parent(n)
		m.replace(parent, i, i+1, parts)
	case len(n.entries) < n.fewest() || weight < m.capacity(n)/4 && weight < weigh(old.entries):
		m.merge(n)
	default:
		m.store(n)
	}
}

func (m *Map) changeRoot(root *node) {
	switch parts := m.split(root); {
	case len(parts) > 1:
		if root.level == 0 {
			m.count(root, len(root.entries))
		}
		m.changeRoot(&node{key: root.key, level: root.level + 1, entries: m.adopt(parts, nil)})
	case len(root.entries) == 0:
		m.remove(root.key)
	case len(root.entries) == 1 && root.level > 0:
		only := *m.child(root, 0)
		if m.remove(only.key); only.level == 0 {
			m.deleteAll(countKind)
		}
		only.key = root.key
		m.store(&only)
	default:
		m.store(root)
	}
}

// merge joins a node that has become small with a neighbor, and splits them afresh if need be.
func (m *Map) merge(n *node) {
	parent, i := m.parent(n)
	left, right := n, n
	if i > 0 {
		i--
		left = m.child(parent, i)
	} else {
		right = m.child(parent, 1)
	}
	parts := m.split(&node{level: n.level, low: left.low, high: right.high, entries: slices.Concat(left.entries, right.entries)})
	if len(parts) == 2 && len(parts[0].entries) == len(left.entries) {
		m.store(n) // the neighbor has one large value, which need not be written again
		return
	}
	m.replace(parent, i, i+2, parts)
}

// replace gives a branch the parts in place of its children from i up to j.
func (m *Map) replace(parent *node, i, j int, parts []*node) {
	m.change(parent, parent.with(i, j, m.adopt(parts, parent.entries[i:j])...))
}

// adopt stores the parts, under the IDs of the old children as far as those go, and
// returns a branch's entries for them.
func (m *Map) adopt(parts []*node, old []entry) []entry {
	entries := make([]entry, len(parts))
	for i, part := range parts {
		id := make([]byte, idSize)
		if i < len(old) {
			copy(id, old[i].value)
		} else {
			_, _ = rand.Read(id) // which never fails
		}
		// A copy, so that a hint does not keep a leaf's record in memory.
		entries[i], part.key = entry{bytes.Clone(part.low), id}, m.nodeKey(id)
		m.store(part)
	}
	for _, e := range old[min(len(parts), len(old)):] {
		m.remove(m.nodeKey(e.value))
	}
	return entries
}

func (t *Tree) capacity(n *node) int {
	if n.level == 0 {
		return t.Capacity
	}
	return 2 * t.Capacity
}

// split halves n by weight until each part fits, or has too few entries to halve.
// So a large value comes to have a leaf to itself.
func (t *Tree) split(n *node) []*node {
	weight := weigh(n.entries)
	if weight <= t.capacity(n) || len(n.entries) < 2*n.fewest() {
		return []*node{n}
	}
	i := n.fewest()
	for sum := weigh(n.entries[:i]); i < len(n.entries)-n.fewest() && 2*sum+n.entries[i].weight() < weight; i++ {
		sum += n.entries[i].weight()
	}
	bound := n.entries[i].key
	if n.level == 0 {
		bound = separator(n.entries[i-1].key, bound)
	}
	return append(
		t.split(&node{level: n.level, low: n.low, high: bound, entries: n.entries[:i]}),
		t.split(&node{level: n.level, low: bound, high: n.high, entries: n.entries[i:]})...)
}

// separator returns the shortest start of right that is above left.
func separator(left, right []byte) []byte {
	n := 0
	for n < len(left) && left[n] == right[n] {
		n++
	}
	return right[:n+1]
}
