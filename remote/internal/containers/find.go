package containers

import (
	"bytes"
	"slices"
)

// find returns the node of a level that covers a place. With good hints it reads
// that node and a mark, in one request. Otherwise it goes back along the path that
// they gave until a node is right, as the root always is, and then down from there.
func (m *Map) find(p place, level uint64) *node {
	for _, key := range slices.Backward(m.guess(p, level)) {
		mark := m.markBeside(key)
		m.tx.Fetch(key, mark)
		if m.tx.Read(mark) != nil {
			m.Littered = true
			break
		}
		if n := m.load(key); n != nil && n.covers(p) {
			return m.descend(n, p, level)
		}
	}
	return m.descend(m.load(m.nodeKey(rootID)), p, level)
}

func (t *Tree) markBeside(key string) string { return t.beside(key, markKind, 0) }

// guess returns the path from the root toward a place, as far as there are hints.
func (t *Tree) guess(p place, level uint64) []string {
	path := []string{t.nodeKey(rootID)}
	for n := t.hints.branch(path[0]); n != nil && n.level > level && n.covers(p); {
		path = append(path, t.nodeKey(n.entries[n.route(p)].value))
		next := t.hints.branch(path[len(path)-1])
		if next != nil && next.level != n.level-1 {
			break
		}
		n = next
	}
	return path
}

func (m *Map) descend(n *node, p place, level uint64) *node {
	for n.level > level {
		n = m.child(n, n.route(p))
	}
	if n.level != level {
		m.tx.Fail(errTorn)
	}
	return n
}

// child reads a child, and fails unless it is what its parent says.
func (m *Map) child(parent *node, i int) *node {
	high := parent.high
	if i+1 < len(parent.entries) {
		high = parent.entries[i+1].key
	}
	n := m.load(m.nodeKey(parent.entries[i].value))
	if n == nil || n.level != parent.level-1 || !bytes.Equal(n.low, parent.entries[i].key) || !bytes.Equal(n.high, high) {
		m.tx.Fail(errTorn)
	}
	return n
}

// parent returns the branch above n, and n's place in it.
func (m *Map) parent(n *node) (*node, int) {
	parent := m.find(place{key: n.low}, n.level+1)
	i, found := parent.search(n.low)
	if !found || m.nodeKey(parent.entries[i].value) != n.key {
		m.tx.Fail(errTorn)
	}
	return parent, i
}
