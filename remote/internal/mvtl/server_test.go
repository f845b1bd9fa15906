package mvtl

// The traps of distributed MVTL, each as one schedule.

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/commitment"
	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const forever = int64(clock.Infinity)

// A world has x in partition 0, which is every commit's home, and y in partition 1.
type world struct {
	*sim.Cluster
	t    *testing.T
	x, y []byte
	ids  int64
}

func newWorld(t *testing.T) *world {
	c := sim.New(Protocol.Serve, 2)
	return &world{Cluster: c, t: t, x: c.Key("x", 0), y: c.Key("y", 1)}
}

func (w *world) newID() wire.ID {
	w.ids++
	return wire.ID{Client: 1, Born: w.Now() + w.ids}
}

func lock(id wire.ID, lo, hi int64, m *wire.MvtlLock) *wire.Request {
	m.Age, m.Collect, m.Candidates, m.WriteTimestamps, m.Below, m.UpTo = id.Born, true, []int64{lo, hi}, []int64{lo, hi}, hi, hi
	return id.Request(&wire.Request_MvtlLock{MvtlLock: m})
}

func readLock(id wire.ID, key []byte, lo, hi int64) *wire.Request {
	return lock(id, lo, hi, &wire.MvtlLock{Reads: [][]byte{key}, ReadWait: uint32(policies.Wait), Safe: lo + int64(lease)})
}

func writeLock(id wire.ID, key []byte, lo, hi int64, wait policies.Waiting) *wire.Request {
	return lock(id, lo, hi, &wire.MvtlLock{Writes: [][]byte{key}, WriteWait: uint32(wait)})
}

func snapshot(key []byte, ts int64) *wire.Request {
	return &wire.Request{Op: &wire.Request_MvtlSnapshot{MvtlSnapshot: &wire.MvtlSnapshot{Timestamp: ts, Reads: [][]byte{key}}}}
}

func resolve(id wire.ID) *wire.Request {
	return id.Request(&wire.Request_Resolve{Resolve: &wire.Resolve{ByClient: true}})
}

func acknowledge(id wire.ID) *wire.Request {
	return id.Request(&wire.Request_Acknowledge{Acknowledge: new(wire.Empty)})
}

func (w *world) ok(call *sim.Call) *sim.Call {
	w.t.Helper()
	require.NotNil(w.t, call.Reply, "it is still waiting")
	require.Equal(w.t, wire.Code_OK, call.Code, call.Detail)
	return call
}

// prepare locks x and y at ts, and prepares y.
func (w *world) prepare(ts int64, value string) wire.ID {
	id := w.newID()
	w.ok(w.Do(0, writeLock(id, w.x, ts, ts, policies.NoWait)))
	w.ok(w.Do(1, lock(id, ts, ts, &wire.MvtlLock{Writes: [][]byte{w.y}, Changes: []*wire.Change{{Key: w.y, Value: []byte(value)}}})))
	return id
}

func (w *world) commit(id wire.ID, ts int64, value string) *wire.Request {
	m := &wire.MvtlCommit{Timestamp: ts, Changes: []*wire.Change{{Key: w.x, Value: []byte(value)}}, Participants: []uint32{1}}
	return id.Request(&wire.Request_MvtlCommit{MvtlCommit: m})
}

// values reads x and y, a little later.
func (w *world) values() (xy [2]string) {
	w.t.Helper()
	w.Pass(time.Second)
	for i, key := range [][]byte{w.x, w.y} {
		xy[i] = string(w.ok(w.Do(i, snapshot(key, w.Now()))).GetMvtlLocked().Items[0].Value)
	}
	return xy
}

func holdFinish(e *sim.Event) bool { return e.Request.GetFinish() != nil }

func TestAReadLockOutlivesItsLeader(t *testing.T) {
	w := newWorld(t)
	ts := w.Now()
	w.ok(w.Do(0, readLock(w.newID(), w.x, ts, ts)))
	w.Crash(0)
	assert.Equal(t, wire.Code_EXPIRED, w.Do(0, writeLock(w.newID(), w.x, ts-1, ts, policies.NoWait)).Code)
	assert.Greater(t, w.Now(), ts, "the new leader waits for the clock to pass its floor")
}

func TestADeposedLeaderGrantsNothingPastItsHorizon(t *testing.T) {
	w := newWorld(t)
	ts := w.Now()
	w.ok(w.Do(0, snapshot(w.x, ts)))
	old := w.Depose(0)
	w.ok(old.Send(sim.Client, snapshot(w.x, ts+1)))
	past := old.Send(sim.Client, snapshot(w.x, w.Now()+1))
	w.Run()
	assert.Nil(t, past.Reply)
}

func TestAnEndlessLockIsGoodOnlyInItsTerm(t *testing.T) {
	w := newWorld(t)
	id, ts := w.newID(), w.Now()
	w.ok(w.Do(0, readLock(id, w.x, ts, forever)))
	extend := lock(id, ts, forever, &wire.MvtlLock{Known: true, Safe: ts + int64(time.Minute)})
	w.Crash(0)
	assert.Equal(t, wire.Code_EXPIRED, w.Do(0, extend).Code)
}

func TestASuspectsReadLocksAreFrozenUpToItsSafeTimestamp(t *testing.T) {
	w := newWorld(t)
	ts := w.Now()
	safe := w.ok(w.Do(0, readLock(w.newID(), w.x, ts, forever))).GetMvtlLocked().Safe
	writer := w.Leaders[0].Send(new(sim.Session), writeLock(w.newID(), w.x, ts, forever, policies.Wait))
	require.Nil(t, writer.Reply)
	w.Leaders[0].Server.Hangup(sim.Client)
	assert.Equal(t, []int64{safe + 1, forever}, w.ok(writer).GetMvtlLocked().Candidates)
}

func TestACommitSurvivesACrashAtEveryStep(t *testing.T) {
	for steps, outcomes := 0, map[bool]bool{}; ; steps++ {
		var done bool
		for _, crashed := range [][]int{{0}, {1}, {0, 1}} {
			w := newWorld(t)
			ts := w.Now()
			id := w.prepare(ts, "new")
			call := w.Send(0, w.commit(id, ts, "new"))
			for range steps {
				done = !w.Step()
			}
			acknowledged := call.GetVerdict().GetCommitted()
			for _, p := range crashed {
				w.Crash(p)
			}
			w.Leaders[1].Server.Hangup(sim.Client)
			committed := w.ok(w.Do(0, resolve(id))).GetVerdict().Committed
			require.True(t, committed || !acknowledged)
			require.Equal(t, map[bool][2]string{true: {"new", "new"}}[committed], w.values(), "after %d steps", steps)
			outcomes[committed] = true
		}
		if done {
			require.Len(t, outcomes, 2)
			return
		}
	}
}

func TestAVerdictIsKeptUntilAllHaveIt(t *testing.T) {
	w := newWorld(t)
	ts := w.Now()
	id := w.prepare(ts, "new")
	w.Held = holdFinish
	w.ok(w.Do(0, w.commit(id, ts, "new")))
	w.Do(0, acknowledge(id))
	w.Crash(0)
	require.Equal(t, 1, w.Leaders[0].Count(store.Decisions))

	w.Held = nil
	w.Do(0, acknowledge(id))
	assert.Zero(t, w.Leaders[0].Count(store.Decisions)+w.Leaders[1].Count(store.Undecided))
	assert.Equal(t, [2]string{"new", "new"}, w.values())
}

func TestAVerdictThatNobodyClaimsGoes(t *testing.T) {
	w := newWorld(t)
	ts := w.Now()
	id := w.prepare(ts, "new")
	w.ok(w.Do(0, w.commit(id, ts, "new")))
	for range 2 { // no term lasts long enough by itself
		assert.True(t, w.ok(w.Do(0, resolve(id))).GetVerdict().Committed)
		w.Crash(0)
		w.Clock = w.Clock.Add(commitment.KeepUnclaimed / 2)
		w.Pass(2 * time.Second)
	}
	require.Zero(t, w.Leaders[0].Count(store.Decisions))
	assert.Contains(t, w.Do(0, resolve(id)).Detail, "no longer kept")
}

func TestALateCommitFailsAfterItsAbortWasPurged(t *testing.T) {
	w := newWorld(t)
	id := w.newID()
	require.False(t, w.ok(w.Do(0, resolve(id))).GetVerdict().Committed)
	w.Pass(time.Minute)
	require.Zero(t, w.Leaders[0].Count(store.Decisions))
	w.Crash(0)

	ts := w.Now()
	w.ok(w.Do(0, writeLock(id, w.x, ts, ts, policies.NoWait)))
	assert.Equal(t, wire.Code_CONFLICT, w.Do(0, w.commit(id, ts, "late")).Code)
}

func TestADeposedParticipantTakesNoDroppedCommitForAnAbort(t *testing.T) {
	w := newWorld(t)
	ts := w.Now()
	w.ok(w.Do(1, snapshot(w.Key("other", 1), ts))) // moves the horizon
	id := w.prepare(ts, "new")
	w.Held = holdFinish
	w.ok(w.Do(0, w.commit(id, ts, "new")))
	old := w.Depose(1)
	w.Held = nil
	w.Do(0, acknowledge(id))
	require.Zero(t, w.Leaders[0].Count(store.Decisions))

	old.Server.Hangup(sim.Client)
	read := old.Send(new(sim.Session), snapshot(w.y, ts+1))
	w.Run()
	assert.Nil(t, read.Reply)
}

func TestAClientThatNeverFinishesIsTimedOut(t *testing.T) {
	w := newWorld(t)
	ts := w.Now()
	id := w.prepare(ts, "new")
	read := w.Do(1, snapshot(w.y, ts+1))
	w.Pass(w.Settings.TransactionTimeout - time.Second)
	require.Nil(t, read.Reply)
	w.Pass(2 * time.Second)
	assert.False(t, w.ok(read).GetMvtlLocked().Items[0].Exists)
	assert.NotEqual(t, wire.Code_OK, w.Do(0, w.commit(id, ts, "new")).Code)
}

func TestOnlyAWoundedAttemptThatMustWaitGivesWay(t *testing.T) {
	w, session := newWorld(t), new(sim.Session)
	older, younger, ts := w.newID(), w.newID(), w.Now()
	w.ok(w.Do(0, writeLock(older, w.x, ts, forever, policies.Wait)))
	w.ok(w.Leaders[1].Send(session, writeLock(younger, w.y, ts, forever, policies.Wait)))
	youngerWaits := w.Leaders[0].Send(session, writeLock(younger, w.x, ts, forever, policies.Wait))
	require.Nil(t, youngerWaits.Reply)
	require.Empty(t, session.Pushed)

	olderWaits := w.Do(1, writeLock(older, w.y, ts, forever, policies.Wait))
	require.Len(t, session.Pushed, 1)
	require.Equal(t, younger, session.Pushed[0].GetWound().ID())
	w.Do(0, younger.Request(&wire.Request_MvtlYield{MvtlYield: new(wire.Empty)}))
	require.Equal(t, wire.Code_CONFLICT, youngerWaits.Code)
	w.Do(1, younger.Request(&wire.Request_MvtlRelease{MvtlRelease: new(wire.MvtlRelease)}))
	w.ok(olderWaits)
}

func TestPurgingLeavesOnlyLiveData(t *testing.T) {
	w := newWorld(t)
	for range 50 {
		w.Pass(time.Second)
		ts := w.Now()
		w.ok(w.Do(0, snapshot(w.Key("never written", 0), ts)))
		id := w.prepare(ts, "new")
		commit := w.commit(id, ts, "")
		commit.GetMvtlCommit().Changes[0].Delete = true
		w.ok(w.Do(0, commit))
		w.Do(0, acknowledge(id))
		require.Less(t, w.Figure("versions"), int64(55))
	}
	w.Pass(time.Minute)
	assert.Equal(t, []int64{1, 1, 0}, []int64{w.Figure("keys"), w.Figure("versions"), w.Figure("locks")})
	assert.Zero(t, w.Leaders[0].Count(store.Values), "the record of the deletion goes too")
}

func TestNoRequestCanUseUpTheTimeline(t *testing.T) {
	w := newWorld(t)
	id := w.newID()
	assert.Equal(t, wire.Code_REFUSED, w.Do(0, snapshot(w.x, wire.MaxStamp)).Code)
	w.ok(w.Do(0, writeLock(id, w.x, w.Now(), forever, policies.Wait)))
	assert.Equal(t, wire.Code_REFUSED, w.Do(0, w.commit(id, wire.MaxStamp, "")).Code)
}

// A meter is a session that counts what is reserved.
type meter struct {
	sim.Session
	reserved int
}

func (m *meter) Reserve(bytes int) *wire.Reply { m.reserved += bytes; return nil }
func (m *meter) Free(bytes int)                { m.reserved -= bytes }

func TestLocksWeighTheSameHoweverManyRequestsTheyTake(t *testing.T) {
	w := newWorld(t)
	keys := make([][]byte, 40)
	for i := range keys {
		keys[i] = w.Key(fmt.Sprint(i), 0)
	}
	weigh := func() (reserved, requests int) {
		session, id, ts := new(meter), w.newID(), w.Now()
		for rest := keys; len(rest) > 0; requests++ {
			call := w.Leaders[0].Send(session, lock(id, ts, ts, &wire.MvtlLock{Reads: rest}))
			w.Run()
			rest = rest[len(w.ok(call).GetMvtlLocked().Items):]
		}
		reserved = session.reserved
		w.Do(0, release(id))
		assert.Zero(t, session.reserved)
		return reserved, requests
	}
	w.Pass(time.Second)
	atOnce, requests := weigh()
	require.Equal(t, 1, requests)

	for _, key := range keys {
		id, ts := w.newID(), w.Now()+1
		w.ok(w.Do(0, writeLock(id, key, ts, ts, policies.NoWait)))
		m := &wire.MvtlCommit{Timestamp: ts, Changes: []*wire.Change{{Key: key, Value: make([]byte, wire.MaxValue)}}}
		w.ok(w.Do(0, id.Request(&wire.Request_MvtlCommit{MvtlCommit: m})))
	}
	w.Pass(time.Second)
	inPages, requests := weigh()
	require.Equal(t, 10, requests)
	assert.Equal(t, atOnce, inPages)
}
