package tables

import (
	"cmp"

	"github.com/mvtl/mvtl/stm"
)

// A scan visits the entries of a tree that are in a Span.
//
// The visitor may edit the tree, or roll an edit back. So after each visit the
// scan checks that the node it is in is still there. If not, it starts again from
// the top, beyond the last key that it visited.
type scan[K cmp.Ordered, V any] struct {
	backward bool
	last     *K
}

type outcome uint8

const (
	finished outcome = iota
	stopped          // by the visitor
	outdated         // by an edit
)

// scan calls visit until it returns false, and reports whether it never did.
func (t *tree[K, V]) scan(tx stm.Tx, span Span[K], backward bool, visit func(K, V) bool) bool {
	s := scan[K, V]{backward: backward}
	for {
		if result := s.walk(tx, t, span, visit); result != outdated {
			return result == finished
		}
		span = span.beyond(*s.last, backward)
	}
}

// walk reads no node that lies outside span.
func (s *scan[K, V]) walk(tx stm.Tx, t *tree[K, V], span Span[K], visit func(K, V) bool) outcome {
	n := t.top.Get(tx)
	if n == nil {
		return finished
	}
	first, end := n.within(span)
	for step := range end - first {
		i := first + step
		if s.backward {
			i = end - 1 - step
		}
		if n.children == nil {
			e := &n.entries[i]
			if s.last = &e.key; !visit(e.key, e.value) {
				return stopped
			}
		} else {
			part := span // only the children at its ends need searching
			if i > first {
				part.low.kind = unbounded
			}
			if i < end-1 {
				part.high.kind = unbounded
			}
			if result := s.walk(tx, n.children[i].value, part, visit); result != finished {
				return result
			}
		}
		if t.top.Get(tx) != n {
			return outdated
		}
	}
	return finished
}

// within returns the entries or children that span covers, as a half-open range.
func (n *node[K, V]) within(span Span[K]) (first, end int) {
	if n.children == nil {
		return before(n.entries, span.low, exclusive, 0), before(n.entries, span.high, inclusive, len(n.entries))
	}
	borders := n.children[1:]
	if span.low.kind != unbounded {
		first = upTo(borders, sortable(span.low.key))
	}
	return first, 1 + before(borders, span.high, inclusive, len(borders))
}

// before returns how many of the entries come before b, or ifNone if there is no
// bound. An entry with the very key counts if b is of the given kind.
func before[K cmp.Ordered, V any](entries []entry[K, V], b bound[K], counted boundKind, ifNone int) int {
	if b.kind == unbounded {
		return ifNone
	}
	i, found := search(entries, sortable(b.key))
	if found && b.kind == counted {
		i++
	}
	return i
}
