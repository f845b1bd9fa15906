package ramdur

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func (w *world) snapshot() int64 { return w.Services[p2].(*vnode).delivered }

// askMany has P2 read keys that no node has, while the store is busy.
func (w *world) askMany(n int) (calls []*sim.Call) {
	w.Held = func(e *sim.Event) bool { return e.Request == nil }
	for i := range n {
		w.x = w.Key(fmt.Sprint("cold", i), p1)
		calls = append(calls, w.ask(p2, w.snapshot()))
	}
	return calls
}

// trips lets the store go on, and counts the trips to it.
func (w *world) trips() (n int) {
	seen := map[*sim.Event]bool{}
	w.Held = func(e *sim.Event) bool {
		if e.Request == nil {
			seen[e] = true
		}
		return false
	}
	w.Run()
	return len(seen)
}

func TestReadsThatWereGivenUpGoNoFurther(t *testing.T) {
	w := newWorld(t, paperRules)
	calls := w.askMany(500)
	last := calls[len(calls)-1]
	for _, call := range calls[:len(calls)-1] {
		call.Cancel()
		w.Run()
	}
	for _, node := range []int{p1, p2} {
		v := w.Services[node].(*vnode)
		assert.Len(t, v.fetches, 1)
		assert.Len(t, v.cache.asking, 1)
	}
	assert.Equal(t, maxGets+1, w.trips())
	assert.EqualValues(t, maxGets+1, w.Figure("durable_reads_total"), "those that were out, and the one that is wanted")
	assert.Empty(t, w.value(last))
}

func TestAReadThatWaitedForTheLogGoesNoFurther(t *testing.T) {
	w := newWorld(t, paperRules)
	w.ask(p2, w.snapshot()+1).Cancel()
	w.put(w.Key("other", p1), "")
	assert.Zero(t, w.Services[p2].(*vnode).remoteReads)
}

func TestReadsShareTripsToTheStore(t *testing.T) {
	w := newWorld(t, paperRules)
	calls := w.askMany(maxGets + 3*getKeys)
	assert.Equal(t, maxGets+3, w.trips())
	for _, call := range calls {
		require.NotNil(t, call.Reply)
		require.Equal(t, wire.Code_OK, call.Code)
	}
}
