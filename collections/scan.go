package collections

import (
	"iter"

	"github.com/mvtl/mvtl/collections/internal/prefetch"
	"github.com/mvtl/mvtl/internal/engine/txn"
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

	order  *order[K, V]
	clears uint64 // the map's count at the start of the walk
	last   *K     // the key that was produced last
}

// An outcome says how a walk ended.
type outcome uint8

const (
	finished outcome = iota
	stopped          // by the loop
	moved            // a node on its path was replaced
)

// in returns the iterator. It walks the tree once, unless the loop replaces a
// node on its path, by a change or by undoing one. Then it starts again from the
// root, after the last key produced.
func (s scan[K, V]) in(tx stm.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		rest, start := s, txn.Handle(tx).Bookmark()
		rest.order = s.m.ordered()
		for {
			rest.clears = s.m.clears.Load()
			how := rest.walk(tx, &s.m.root, rest.low.kind, rest.high.kind, yield)
			if how == finished && rest.last == nil {
				s.m.sleepers.missed(tx, start, gap[K]{s.low, s.high, rest.order.compare})
			}
			if how != moved {
				return
			}
			if s.backward {
				rest.high = bound[K]{*rest.last, exclusive}
			} else {
				rest.low = bound[K]{*rest.last, exclusive}
			}
		}
	}
}

// walk produces the keys of s under the node in v. It reads no node that lies
// outside the bounds. low and high are unbounded where the node is within them.
func (s *scan[K, V]) walk(tx stm.Tx, v *stm.Var[*treeNode[K, V]], low, high boundKind, yield func(K, V) bool) outcome {
	node := v.Get(tx)
	prefetch.At(node, nodeBytes)
	first, end := s.span(node, low, high)
	i, step := first, 1
	if s.backward {
		i, step = end-1, -1
	}
	if !node.isBranch() {
		for fetched := false; first <= i && i < end; i += step {
			if !fetched && s.last != nil { // many loops want only their first key
				for j := first; j < end; j++ {
					prefetch.At(node.entries[j].v, 1)
				}
				fetched = true
			}
			e := &node.entries[i]
			if !yield(e.key, e.v.Get(tx)) {
				return stopped
			}
			if s.last = &e.key; v.Get(tx) != node || s.m.clears.Load() != s.clears {
				return moved
			}
		}
		return finished
	}
	for ; first <= i && i < end; i += step {
		if next := i + step; first <= next && next < end {
			prefetch.At(node.children[next].v, 1)
		}
		if how := s.walk(tx, node.children[i].v, s.low.kind.at(i == first), s.high.kind.at(i == end-1), yield); how != finished {
			return how
		}
		if v.Get(tx) != node {
			return moved
		}
	}
	return finished
}

// at returns the kind of bound that a child needs: only one at the edge needs any.
// It does even if its parent was within the bounds, since the loop can move a key
// higher up, which widens the parent and leaves its node in place.
func (k boundKind) at(edge bool) boundKind {
	if edge {
		return k
	}
	return unbounded
}

// span returns the entries of a leaf, or the children of a branch, that are
// within the bounds, as a half-open range of indexes.
func (s *scan[K, V]) span(node *treeNode[K, V], low, high boundKind) (first, end int) {
	var found bool
	if node.isBranch() {
		if low != unbounded {
			first, _ = s.order.route(node, s.low.key)
		}
		if high == unbounded {
			return first, len(node.children)
		}
		if end, found = s.order.route(node, s.high.key); !found || high == inclusive {
			end++
		}
		return first, end
	}
	if low != unbounded {
		if first, found = s.order.entries(node.list(), s.low.key); found && low == exclusive {
			first++
		}
	}
	if high == unbounded {
		return first, len(node.list())
	}
	if end, found = s.order.entries(node.list(), s.high.key); found && high == inclusive {
		end++
	}
	return first, end
}
