package tables

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

func TestNextInAViewIsRefusedEvenWithNoChange(t *testing.T) {
	w := newWorld(t)
	feed := w.subscribe()
	assert.PanicsWithValue(t, "stm: Set in a View, which is read-only: use Atomically", func() {
		w.view(func(tx stm.Tx) { poll(tx, feed) })
	})
}

func TestASecondRuntimeTakesNoPartOfATable(t *testing.T) {
	uses := func(w world) []func(stm.Tx) {
		return []func(stm.Tx){
			func(tx stm.Tx) { w.Get(tx, 1) },
			w.put(plain(2, 0)),
			func(tx stm.Tx) { w.Delete(tx, 3) },
			func(tx stm.Tx) { w.Len(tx) },
			func(tx stm.Tx) { keysOf(w.All(tx)) },
			func(tx stm.Tx) { w.name.First(tx, "a") },
			func(tx stm.Tx) { keysOf(w.tags.Range(tx, 0, 9)) },
			func(tx stm.Tx) { w.Subscribe(tx) },
		}
	}
	other := newWorld(t)
	for first := range uses(other) {
		w := newWorld(t)
		w.do(uses(w)[first])
		for i, use := range uses(w) {
			assert.PanicsWithValue(t, "stm: Var belongs to another Runtime", func() { other.do(use) }, "use %d after %d", i, first)
		}
		for i, use := range uses(w) {
			assert.NotPanics(t, func() { w.do(use) }, "use %d after %d", i, first)
		}
	}
}
