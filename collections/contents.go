package collections

// Copying a collection's contents, for callers that have no Tx. They format the
// copy once the View is over, since that runs the methods of keys and values.

import (
	"cmp"
	"iter"
	"maps"

	"github.com/mvtl/mvtl/stm"
)

type pair[K, V any] struct {
	Key   K `json:"key"`
	Value V `json:"value"`
}

func pairsOf[K, V any](o owner, all func(stm.Tx) iter.Seq2[K, V]) []pair[K, V] {
	pairs := []pair[K, V]{}
	o.view(func(tx stm.Tx) {
		for key, value := range all(tx) {
			pairs = append(pairs, pair[K, V]{key, value})
		}
	})
	return pairs
}

func (m *Map[K, V]) owner() owner {
	o := ownerOf(&m.size.narrow)
	for _, root := range m.madeRoots {
		o = cmp.Or(o, ownerOf(root))
	}
	return o
}

func (m *Map[K, V]) contents() map[K]V {
	contents := map[K]V{}
	m.owner().view(func(tx stm.Tx) { maps.Insert(contents, m.All(tx)) })
	return contents
}

func (m *SortedMap[K, V]) owner() owner { return cmp.Or(ownerOf(&m.root), ownerOf(&m.size.narrow)) }

func (q *Queue[T]) owner() owner {
	return cmp.Or(ownerOf(&q.head.position), ownerOf(&q.tail.position), ownerOf(&q.closed))
}

func (q *Queue[T]) contents() []T {
	values := []T{}
	q.owner().view(func(tx stm.Tx) {
		position, seg := q.locate(tx, &q.head)
		for range q.Len(tx) {
			values = append(values, *seg.slots[position%segmentLen].Get(tx))
			if position++; position%segmentLen == 0 {
				seg = seg.next.Get(tx)
			}
		}
	})
	return values
}

func (c *Counter) owner() (o owner) {
	for i := range c.parts {
		o = cmp.Or(o, ownerOf(&c.parts[i]))
	}
	return o
}

func (c *Counter) contents() (n int64) {
	c.owner().view(func(tx stm.Tx) { n = c.Get(tx) })
	return n
}
