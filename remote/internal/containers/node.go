package containers

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
)

// A node is for the keys from low up to high. An empty high is past all keys.
// A branch is never changed in place, since [Hints] shares it.
type node struct {
	key       string // of its record
	level     uint64 // 0 for a leaf
	low, high []byte
	entries   []entry
}

// In a branch, an entry has a child's low bound and its ID.
type entry struct{ key, value []byte }

const idSize = 16

// leastWeight keeps a leaf from having so many small entries that its users conflict often.
const leastWeight = 64

func (e entry) weight() int { return max(len(e.key)+len(e.value), leastWeight) }

func weigh(entries []entry) (weight int) {
	for _, e := range entries {
		weight += e.weight()
	}
	return weight
}

// A place is at a key, or just before it. Just before the empty key stands for the end.
type place struct {
	key    []byte
	before bool
}

func (n *node) covers(p place) bool {
	switch {
	case !p.before:
		return bytes.Compare(n.low, p.key) <= 0 && below(p.key, n.high)
	case len(p.key) == 0:
		return len(n.high) == 0
	}
	return bytes.Compare(n.low, p.key) < 0 && (below(p.key, n.high) || bytes.Equal(p.key, n.high))
}

// below reports whether key is under a high bound.
func below(key, high []byte) bool { return len(high) == 0 || bytes.Compare(key, high) < 0 }

// search returns how many entries come before key, and whether key is next.
func (n *node) search(key []byte) (int, bool) {
	return slices.BinarySearchFunc(n.entries, key, func(e entry, key []byte) int { return bytes.Compare(e.key, key) })
}

// under returns how many entries are under a high bound.
func (n *node) under(high []byte) int {
	if len(high) == 0 {
		return len(n.entries)
	}
	i, _ := n.search(high)
	return i
}

// route returns the entry of a branch that leads to a place which the branch covers.
func (n *node) route(p place) int {
	if p.before {
		return n.under(p.key) - 1
	}
	i, found := n.search(p.key)
	if found {
		return i
	}
	return i - 1
}

// with returns a copy of n that has the given entries in place of those from i up to j.
func (n *node) with(i, j int, entries ...entry) *node {
	changed := *n
	changed.entries = slices.Concat(n.entries[:i], entries, n.entries[j:])
	return &changed
}

func (t *Tree) isRoot(key string) bool { return len(key) == len(t.prefix)+1 }

// load reads a node, and returns nil if it does not exist. A missing root is an empty leaf.
func (m *Map) load(key string) *node {
	n, order := m.loadAny(key)
	if order != m.order {
		m.tx.Fail(fmt.Errorf("its keys are %v, not %v", order, m.order))
	}
	return n
}

// loadAny is load for a node with any kind of key.
func (m *Map) loadAny(key string) (*node, Order) {
	p, exists := parse(m.tx, key)
	if !exists {
		if m.hints.note(key, nil); m.isRoot(key) {
			return &node{key: key}, m.order
		}
		return nil, m.order
	}
	order := Order(p.take(1)[0])
	n := &node{key: key, level: p.number(), low: p.bytes(), high: p.bytes()}
	n.entries = make([]entry, min(p.number(), uint64(len(p.rest))))
	for i := range n.entries {
		n.entries[i] = entry{p.bytes(), p.bytes()}
	}
	if p.more() || !n.wellFormed() || m.isRoot(key) && len(n.low)+len(n.high) > 0 {
		m.tx.Fail(errMalformed)
	}
	m.hints.note(key, n)
	return n, order
}

func (n *node) wellFormed() bool {
	for i, e := range n.entries {
		if i > 0 && bytes.Compare(n.entries[i-1].key, e.key) >= 0 || n.level > 0 && len(e.value) != idSize {
			return false
		}
	}
	if len(n.entries) < n.fewest() || !below(n.entries[len(n.entries)-1].key, n.high) {
		return false
	}
	first := bytes.Compare(n.entries[0].key, n.low)
	return first == 0 || first > 0 && n.level == 0
}

// fewest is the least number of entries that n may be stored with.
func (n *node) fewest() int {
	if n.level == 0 {
		return 1
	}
	return 2
}

func (m *Map) store(n *node) {
	const overhead = 4 // of two lengths, as a rule
	size := 4*overhead + len(n.low) + len(n.high)
	for _, e := range n.entries {
		size += overhead + len(e.key) + len(e.value)
	}
	record := binary.AppendUvarint(append(make([]byte, 0, size), format, byte(m.order)), n.level)
	record = binary.AppendUvarint(appendBytes(appendBytes(record, n.low), n.high), uint64(len(n.entries)))
	for _, e := range n.entries {
		record = appendBytes(appendBytes(record, e.key), e.value)
	}
	m.tx.Write(n.key, record)
	m.hints.note(n.key, n)
}

func (m *Map) remove(key string) {
	m.tx.Write(key, nil)
	m.hints.note(key, nil)
}
