package collections

import (
	"iter"

	"github.com/mvtl/mvtl/stm"
)

// All iterates over all keys and their values, in ascending order.
func (m *SortedMap[K, V]) All(tx stm.Tx) iter.Seq2[K, V] {
	return scan[K, V]{m: m}.in(tx)
}

// Backward is All in descending order.
func (m *SortedMap[K, V]) Backward(tx stm.Tx) iter.Seq2[K, V] {
	return scan[K, V]{m: m, backward: true}.in(tx)
}

// Range iterates over the keys k with low <= k < high, in ascending order.
func (m *SortedMap[K, V]) Range(tx stm.Tx, low, high K) iter.Seq2[K, V] {
	return scan[K, V]{m: m, low: bound[K]{low, inclusive}, high: bound[K]{high, exclusive}}.in(tx)
}

// RangeBackward iterates over the same keys as Range, in descending order.
func (m *SortedMap[K, V]) RangeBackward(tx stm.Tx, low, high K) iter.Seq2[K, V] {
	return scan[K, V]{m: m, low: bound[K]{low, inclusive}, high: bound[K]{high, exclusive}, backward: true}.in(tx)
}

// From iterates over the keys k with k >= start, in ascending order.
func (m *SortedMap[K, V]) From(tx stm.Tx, start K) iter.Seq2[K, V] {
	return scan[K, V]{m: m, low: bound[K]{start, inclusive}}.in(tx)
}

// BackwardFrom iterates over the keys k with k <= start, in descending order.
func (m *SortedMap[K, V]) BackwardFrom(tx stm.Tx, start K) iter.Seq2[K, V] {
	return scan[K, V]{m: m, high: bound[K]{start, inclusive}, backward: true}.in(tx)
}

type boundKind uint8

const (
	unbounded boundKind = iota
	inclusive
	exclusive
)

type bound[K any] struct {
	key  K
	kind boundKind
}

// A scan is the part of a SortedMap that an iterator has yet to produce.
type scan[K, V any] struct {
	m         *SortedMap[K, V]
	low, high bound[K]
	backward  bool
}

// in returns the iterator. It walks the tree once, unless the map may have been
// edited. Then it starts again from the root, after the last key produced.
func (s scan[K, V]) in(tx stm.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		rest := s
		for again := true; again; {
			again = false
			edits := s.m.edits.Load()
			rest.walk(tx, s.m.top(tx), func(key K, value *stm.Var[V]) bool {
				if !yield(key, value.Get(tx)) {
					return false
				}
				if again = s.m.edits.Load() != edits; again {
					rest.skipThrough(key)
				}
				return !again
			})
		}
	}
}

func (s *scan[K, V]) skipThrough(key K) {
	if s.backward {
		s.high = bound[K]{key, exclusive}
	} else {
		s.low = bound[K]{key, exclusive}
	}
}

// walk visits the keys of s under node until visit returns false. It reads no
// node that lies outside the bounds.
func (s *scan[K, V]) walk(tx stm.Tx, node *treeNode[K, V], visit func(K, *stm.Var[V]) bool) bool {
	first, end := s.span(node)
	for n := range end - first {
		i := first + n
		if s.backward {
			i = end - 1 - n
		}
		if node.isLeaf() {
			if !visit(node.keys[i], node.values[i]) {
				return false
			}
		} else if !s.walk(tx, node.children[i].Get(tx), visit) {
			return false
		}
	}
	return true
}

// span returns the keys of a leaf, or the children of a branch, that are within
// the bounds, as a half-open range of indexes.
func (s *scan[K, V]) span(node *treeNode[K, V]) (first, end int) {
	var found bool
	if s.low.kind != unbounded {
		first, found = s.m.search(node, s.low.key)
		if found && (s.low.kind == exclusive || !node.isLeaf()) {
			first++
		}
	}
	end = len(node.keys)
	if s.high.kind != unbounded {
		end, found = s.m.search(node, s.high.key)
		if found && s.high.kind == inclusive {
			end++
		}
	}
	if !node.isLeaf() {
		end++
	}
	return first, end
}
