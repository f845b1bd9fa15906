package mvtl

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func TestAQueueServesTheOldestFirst(t *testing.T) {
	const crowd = 2000
	w := newWarmWorld(t)
	ids, calls, looks := make([]wire.ID, crowd), make([]*sim.Call, crowd), w.countLooks()
	for i := range ids {
		ids[i] = w.newID()
	}
	calls[0] = w.queueAt(ids[0], 0, w.x)
	for i := crowd - 1; i > 0; i-- {
		calls[i] = w.queueAt(ids[i], 0, w.x)
	}
	for i, id := range ids {
		if i%10 != 5 {
			assert.Equal(t, w.Now()+window, w.ok(calls[i]).GetMvtlLocked().Candidates[1], "the interval has moved with the clock")
		}
		if i%10 == 4 {
			calls[i+1].Cancel()
		}
		require.True(t, i+2 >= crowd || calls[i+2].Reply == nil)
		if i%10 != 5 {
			w.Clock = w.Clock.Add(10 * time.Microsecond)
		}
		w.Do(0, release(id))
	}
	assert.Zero(t, w.Figure("queues")+w.Figure("transactions"))
	assert.Less(t, *looks, 20*crowd)
}

func TestAHeadThatStallsHoldsUpOnlyItsQueueAndBriefly(t *testing.T) {
	w := newWarmWorld(t)
	w.ok(w.queueAt(w.newID(), 0, w.x))
	next := w.queueAt(w.newID(), 0, w.x)
	w.Clock = w.Clock.Add(time.Millisecond)
	w.ok(w.Do(0, snapshot(w.x, w.Now())))
	writer := w.newID()
	w.ok(w.Do(0, writeLock(writer, w.x, w.Now(), w.Now()+window, policies.NoWait)))
	w.Do(0, release(writer))
	require.Nil(t, next.Reply)
	w.Pass(headPatience)
	w.ok(next)
}

func TestAQueueSendsAwayThoseWhoWouldRunOutOfTime(t *testing.T) {
	w := newWarmWorld(t)
	var last *sim.Call
	for range 100 {
		last = w.queueAt(w.newID(), 0, w.x)
	}
	w.Pass(w.Settings.TransactionTimeout / 5)
	assert.Equal(t, wire.Code_CONFLICT, last.Code)
	assert.Zero(t, w.Figure("queues"))
}
