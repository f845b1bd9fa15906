package mvtl

// Joint commits, and locks that are given up before the write.

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const window = int64(5 * time.Millisecond)

func holdWrites(e *sim.Event) bool { return e.Request == nil }

// newWarmWorld has horizons that let reads be answered with no write.
func newWarmWorld(t *testing.T) *world {
	w := newWorld(t)
	for i := range w.Leaders {
		w.ok(w.Do(i, snapshot(w.Key("other", i), w.Now())))
	}
	return w
}

func (w *world) queueAt(id wire.ID, partition int, key []byte) *sim.Call {
	request := readLock(id, key, w.Now(), w.Now()+window)
	request.GetMvtlLock().Queue = true
	return w.Send(partition, request)
}

func (w *world) joint(id wire.ID, value string) *wire.Request {
	interval := []int64{w.Now(), w.Now() + window}
	m := &wire.MvtlJoint{Candidates: interval, WriteTimestamps: interval, WriteWait: uint32(policies.WaitIfEmpty)}
	for i, key := range [][]byte{w.x, w.y} {
		m.Shares = append(m.Shares, &wire.MvtlShare{Partition: uint32(i), Changes: []*wire.Change{{Key: key, Value: []byte(value)}}})
	}
	return id.Request(&wire.Request_MvtlJoint{MvtlJoint: m})
}

// jointly proposes a commit of x and y, whose write locks it need not have.
func (w *world) jointly(id wire.ID, value string) *sim.Call { return w.Send(0, w.joint(id, value)) }

func valueOf(call *sim.Call) string { return string(call.GetMvtlLocked().Items[0].Value) }

func TestAJointCommitIsOneWrite(t *testing.T) {
	w := newWarmWorld(t)
	call := w.jointly(w.newID(), "new")
	require.Nil(t, call.Reply)
	require.True(t, w.Step())
	assert.True(t, w.ok(call).GetVerdict().Committed)
	assert.False(t, w.Step())
	assert.Zero(t, w.Leaders[1].Count(store.Undecided))
	w.Crash(0)
	w.Crash(1)
	assert.Equal(t, [2]string{"new", "new"}, w.values())
}

func TestADeclinedProposalDoesNothing(t *testing.T) {
	w := newWarmWorld(t)
	id, rival := w.newID(), w.newID()
	w.Apart = true
	assert.Equal(t, wire.Code_DECLINED, w.jointly(id, "apart").Code)
	w.Apart = false
	w.ok(w.Do(1, writeLock(id, w.y, w.Now(), w.Now()+window, policies.NoWait)))
	assert.Equal(t, wire.Code_DECLINED, w.jointly(rival, "locked out").Code)
	w.Run()
	assert.Zero(t, w.Leaders[0].Count(store.Decisions))
	call := w.jointly(id, "new")
	w.Run()
	assert.True(t, w.ok(call).GetVerdict().Committed)
}

func TestAJointCommitTakesTheFirstTimestampThatAllHaveLocked(t *testing.T) {
	w := newWarmWorld(t)
	w.ok(w.Do(1, snapshot(w.y, w.Now()+7)))
	call := w.jointly(w.newID(), "new")
	w.Run()
	assert.Equal(t, []int64{w.Now() + 8}, w.ok(call).GetVerdict().Stamp)
}

func TestAJointCommitRespectsTheLocksThatItDoesNotTake(t *testing.T) {
	w := newWarmWorld(t)
	ts := w.Now()
	w.ok(w.Do(0, readLock(w.newID(), w.x, ts, ts+20)))
	w.ok(w.Do(1, writeLock(w.newID(), w.y, ts+21, ts+30, policies.NoWait)))
	patient := w.joint(w.newID(), "would wait")
	patient.GetMvtlJoint().WriteWait = uint32(policies.Wait)
	assert.Equal(t, wire.Code_DECLINED, w.Do(0, patient).Code)
	assert.Equal(t, []int64{ts + 31}, w.ok(w.Do(0, w.joint(w.newID(), "new"))).GetVerdict().Stamp)

	late, given := w.joint(w.newID(), "below the floor"), w.newID()
	w.Crash(1)
	assert.Equal(t, wire.Code_DECLINED, w.Do(0, late).Code)
	w.ok(w.Do(0, resolve(given)))
	assert.Equal(t, wire.Code_CONFLICT, w.Do(0, w.joint(given, "after its abort")).Code)
}

func TestOnlyTheHeadOfAQueueSeesWhatIsNotDurable(t *testing.T) {
	w := newWarmWorld(t)
	first, second, ts := w.newID(), w.newID(), w.Now()
	assert.False(t, w.ok(w.queueAt(first, 0, w.x)).GetMvtlLocked().Unconfirmed)
	early := w.queueAt(second, 0, w.x)
	require.Nil(t, early.Reply)
	commit := w.jointly(first, "new")
	assert.Equal(t, "new", valueOf(w.ok(early)))
	assert.True(t, early.GetMvtlLocked().Unconfirmed)

	held := map[string]*sim.Call{
		"the commit":            commit,
		"its outcome":           w.Send(0, resolve(first)),
		"a snapshot":            w.Send(0, snapshot(w.x, ts+9)),
		"one at its very stamp": w.Send(0, snapshot(w.x, early.GetMvtlLocked().Items[0].Stamp)),
		"one at the partner":    w.Send(1, snapshot(w.y, ts+9)),
		"a read with no queue":  w.Send(0, readLock(w.newID(), w.x, ts, ts+9)),
		"a confirmation":        w.Send(0, lock(second, ts, ts+window, &wire.MvtlLock{Known: true, Confirm: true})),
	}
	for name, call := range held {
		assert.Nil(t, call.Reply, name)
	}
	require.True(t, w.Step())
	for name, call := range held {
		assert.False(t, w.ok(call).GetMvtlLocked().GetUnconfirmed(), name)
	}
}

// Each commit builds on the one before, with no write in between. They enter by x
// and y in turn, so a commit depends on the journals of both partitions.
func TestAChainOfEarlyReleasesSurvivesACrashAtEveryStep(t *testing.T) {
	const length = 3
	for steps := range length + 1 {
		for _, fault := range []func(*world){
			func(w *world) { w.Crash(0) }, func(w *world) { w.Crash(1) }, func(w *world) { w.Crash(0); w.Crash(1) },
			func(w *world) { w.Depose(0) }, func(w *world) { w.Depose(1) },
		} {
			w, want := newWarmWorld(t), ""
			var (
				ids            []wire.ID
				commits, views []*sim.Call
			)
			for i := range length {
				ids = append(ids, w.newID())
				seen := valueOf(w.ok(w.queueAt(ids[i], i%2, [][]byte{w.x, w.y}[i%2])))
				commits = append(commits, w.jointly(ids[i], fmt.Sprint(seen, i)))
				w.Clock = w.Clock.Add(time.Microsecond)
				views = append(views, w.Send(1, snapshot(w.y, w.Now())))
			}
			for range steps {
				require.True(t, w.Step())
			}
			fault(w)
			w.Run()
			for i, id := range ids {
				durable := i < steps
				assert.Equal(t, durable, commits[i].Reply != nil, "commit %d after %d steps", i, steps)
				assert.Equal(t, durable, views[i].Reply != nil, "view %d after %d steps", i, steps)
				assert.Equal(t, durable, w.ok(w.Do(0, resolve(id))).GetVerdict().Committed)
				if durable {
					want += fmt.Sprint(i)
				}
			}
			assert.Equal(t, [2]string{want, want}, w.values())
		}
	}
}

func TestWhatRestsOnALostVersionCannotGoOn(t *testing.T) {
	w := newWarmWorld(t)
	first, second, ts := w.newID(), w.newID(), w.Now()
	w.jointly(first, "lost")
	require.Equal(t, "lost", valueOf(w.ok(w.queueAt(second, 0, w.x))))
	w.Crash(0)
	assert.Equal(t, wire.Code_EXPIRED, w.Do(0, lock(second, ts, ts+window, &wire.MvtlLock{Known: true, Confirm: true})).Code)
	assert.Equal(t, wire.Code_EXPIRED, w.Do(0, w.commit(second, ts+1, "built on it")).Code)
	joint := w.joint(second, "built on it")
	joint.GetMvtlJoint().Shares[0].Known = true
	assert.Equal(t, wire.Code_EXPIRED, w.Do(0, joint).Code)
}

func TestADeletionIsNotPurgedBeforeItIsDurable(t *testing.T) {
	w := newWarmWorld(t)
	w.jointly(w.newID(), "old")
	w.Pass(time.Second)
	id, ts := w.newID(), w.Now()
	w.ok(w.Do(0, snapshot(w.Key("other", 0), ts+int64(time.Hour)))) // so that no read waits for the horizon
	w.ok(w.Do(0, writeLock(id, w.x, ts, ts, policies.NoWait)))
	deletion := w.commit(id, ts, "")
	deletion.GetMvtlCommit().Changes[0].Delete = true
	w.Held = holdWrites
	w.Do(0, deletion)
	w.Pass(time.Minute)
	assert.Nil(t, w.Do(0, snapshot(w.x, ts+int64(time.Hour)+1)).Reply)
}
