package mvtl

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func release(id wire.ID) *wire.Request {
	return id.Request(&wire.Request_MvtlRelease{MvtlRelease: new(wire.MvtlRelease)})
}

// A counted partition counts the looks at its clock. Each try of a request that
// must go on waiting takes one.
type counted struct {
	protocol.Partition
	looks *int
}

func (c counted) Now() time.Time {
	*c.looks++
	return c.Partition.Now()
}

func (w *world) countLooks() *int {
	s, looks := w.Leaders[0].Server.(*server), new(int)
	s.p = counted{s.p, looks}
	return looks
}

func TestOfThoseWhoWouldReplaceAVersionOnlyTheOldestWaits(t *testing.T) {
	const crowd = 2000
	w := newWorld(t)
	ts, looks := w.Now(), w.countLooks()
	lookAt := func(id wire.ID, hi int64) *sim.Call {
		request := readLock(id, w.x, ts, hi)
		request.GetMvtlLock().ReadWait = uint32(policies.WaitIfEmpty)
		return w.Do(0, request)
	}
	ids := make([]wire.ID, crowd)
	for i := range ids {
		ids[i] = w.newID()
		w.ok(lookAt(ids[i], ts+100))
	}
	second := w.Do(0, writeLock(ids[1], w.x, ts, ts+100, policies.WaitIfEmpty))
	require.Nil(t, second.Reply)
	oldest := w.Do(0, writeLock(ids[0], w.x, ts, ts+100, policies.WaitIfEmpty))
	require.Equal(t, wire.Code_CONFLICT, second.Code)
	w.Do(0, release(ids[1]))

	var reruns []*sim.Call
	for _, id := range ids[2:] {
		require.Nil(t, oldest.Reply)
		require.Equal(t, wire.Code_CONFLICT, w.Do(0, writeLock(id, w.x, ts, ts+100, policies.WaitIfEmpty)).Code)
		w.Do(0, release(id))
		reruns = append(reruns, lookAt(w.newID(), ts+200))
		require.Nil(t, reruns[len(reruns)-1].Reply, "a rerun does not overtake the writer")
	}
	w.ok(oldest)
	before := *looks
	w.Pass(time.Second)
	assert.Less(t, *looks-before, 100, "nobody polls")
	w.ok(w.Do(0, w.commit(ids[0], ts, "taken")))
	for _, rerun := range reruns {
		require.Equal(t, "taken", string(w.ok(rerun).GetMvtlLocked().Items[0].Value))
	}
	assert.Less(t, *looks, 20*crowd)
}

func TestAQueueOfWritersMovesUpOneByOne(t *testing.T) {
	const crowd = 2000
	w := newWorld(t)
	ts, looks := w.Now(), w.countLooks()
	ids, calls := make([]wire.ID, crowd), make([]*sim.Call, crowd)
	for i := range ids {
		ids[i] = w.newID()
		calls[i] = w.Do(0, writeLock(ids[i], w.x, ts, forever, policies.Wait))
	}
	for i, id := range ids {
		if i%10 == 5 {
			continue
		}
		w.ok(calls[i])
		if i%10 == 4 {
			calls[i+1].Cancel()
			require.Nil(t, calls[i+2].Reply)
		}
		w.Do(0, release(id))
	}
	assert.Less(t, *looks, 20*crowd)
}

func TestAWoundIsRepeated(t *testing.T) {
	w, session := newWorld(t), new(sim.Session)
	older, younger, youngest, ts := w.newID(), w.newID(), w.newID(), w.Now()
	w.ok(w.Do(0, snapshot(w.Key("other", 0), ts))) // moves the horizon
	w.ok(w.Leaders[0].Send(session, writeLock(younger, w.x, ts, forever, policies.Wait)))
	for _, request := range []*wire.Request{snapshot(w.x, ts+1), readLock(youngest, w.x, ts, forever), readLock(older, w.x, ts, forever)} {
		require.Nil(t, w.Do(0, request).Reply)
	}
	require.Len(t, session.Pushed, 1)
	w.Pass(2 * woundAgain)
	assert.Len(t, session.Pushed, 2)
}
