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
