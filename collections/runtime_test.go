package collections

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

// Whatever the first use of a collection was, a second Runtime must be refused
// before it takes any variable that the first has not come to yet.
func TestASecondRuntimeTakesNoPartOfACollection(t *testing.T) {
	ofMap := func(m dictionary[int, int]) []func(stm.Tx) {
		return []func(stm.Tx){
			func(tx stm.Tx) { m.Get(tx, 1) },
			func(tx stm.Tx) { m.Set(tx, 2, 0) },
			func(tx stm.Tx) { m.Delete(tx, 3) },
			func(tx stm.Tx) { m.Len(tx) },
			func(tx stm.Tx) { keysOf(m.All(tx)) },
			m.Clear,
		}
	}
	for name, fresh := range map[string]func() []func(stm.Tx){
		"Map":       func() []func(stm.Tx) { return ofMap(hashedMap[int](scramble)) },
		"SortedMap": func() []func(stm.Tx) { return ofMap(NewSortedMap[int, int]()) },
		"Counter": func() []func(stm.Tx) {
			c := NewCounter()
			return []func(stm.Tx){func(tx stm.Tx) { c.Add(tx, 1) }, func(tx stm.Tx) { c.Get(tx) }}
		},
		"Queue": func() []func(stm.Tx) {
			q := NewBoundedQueue[int](4)
			return []func(stm.Tx){
				func(tx stm.Tx) { q.Push(tx, 1) },
				func(tx stm.Tx) { q.TryPop(tx) },
				func(tx stm.Tx) { q.Len(tx) },
				func(tx stm.Tx) { q.Closed(tx) },
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			owner, other := newWorld(t), newWorld(t)
			for first := range fresh() {
				uses := fresh()
				owner.do(uses[first])
				for i, use := range uses {
					assert.PanicsWithValue(t, "stm: Var belongs to another Runtime", func() { other.do(use) }, "use %d after %d", i, first)
				}
				for i, use := range uses {
					assert.NotPanics(t, func() { owner.do(use) }, "use %d after %d", i, first)
				}
			}
		})
	}
}
