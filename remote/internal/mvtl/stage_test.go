package mvtl

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// toStage locks x and y, and returns the request for each partition that commits them.
func (w *world) toStage(value string) (id wire.ID, votes [2]*wire.Request) {
	id, ts := w.newID(), w.Now()
	for i, key := range [][]byte{w.x, w.y} {
		w.ok(w.Do(i, writeLock(id, key, ts, ts, policies.NoWait)))
	}
	return id, [2]*wire.Request{
		id.Request(&wire.Request_MvtlStage{MvtlStage: w.commit(id, ts, value).GetMvtlCommit()}),
		lock(id, ts, ts, &wire.MvtlLock{Known: true, Changes: []*wire.Change{{Key: w.y, Value: []byte(value)}}}),
	}
}

func hasAllVotes(id wire.ID) *wire.Request {
	return id.Request(&wire.Request_MvtlRelease{MvtlRelease: &wire.MvtlRelease{Committed: 1}})
}

func TestAStagedCommitWaitsForOneWriteAtEachPartition(t *testing.T) {
	w := newWarmWorld(t)
	id, votes := w.toStage("new")
	calls := []*sim.Call{w.Send(0, votes[0]), w.Send(1, votes[1])}
	for _, call := range calls {
		require.Nil(t, call.Reply)
		require.True(t, w.Step())
		w.ok(call)
	}
	for i, format := range []byte{2, 1} {
		assert.Equal(t, format, w.Leaders[i].Records[store.Undecided+id.Key()][0])
	}
	w.Do(0, hasAllVotes(id))
	w.Do(0, acknowledge(id))
	assert.Equal(t, [2]string{"new", "new"}, w.values())
	for _, l := range w.Leaders {
		assert.Zero(t, l.Count(store.Undecided)+l.Count(store.Decisions))
	}
}

func TestAParticipantVotesOnlyWithADurableRecord(t *testing.T) {
	w := newWarmWorld(t)
	id, votes := w.toStage("new")
	w.ok(w.Do(0, votes[0]))
	w.Held = func(e *sim.Event) bool { return holdWrites(e) && e.Node == 1 }
	w.Do(1, votes[1])
	outcome := w.Do(0, resolve(id))
	require.Nil(t, outcome.Reply)
	w.Held = nil
	w.Crash(1)
	w.Run()
	assert.False(t, w.ok(outcome).GetVerdict().Committed)
	assert.Equal(t, [2]string{}, w.values())
}

func TestADeposedHomeTakesNoAppliedCommitForAnAbort(t *testing.T) {
	w := newWarmWorld(t)
	ts := w.Now()
	_, votes := w.toStage("new")
	for i, vote := range votes {
		w.ok(w.Do(i, vote))
	}
	old := w.Depose(0)
	require.Equal(t, [2]string{"new", "new"}, w.values())

	old.Server.Hangup(sim.Client)
	read := old.Send(new(sim.Session), snapshot(w.x, ts+1))
	w.Run()
	assert.Nil(t, read.Reply)
}

// The client's two requests, the writes, the polls and some faults come in a random
// order. A leader that was deposed may still get a request, and still polls.
func TestAStagedCommitHasOneOutcomeUnderAnyFaults(t *testing.T) {
	outcomes := map[bool]bool{}
	for seed := range uint64(1500) {
		w, rng := newWarmWorld(t), rand.New(rand.NewPCG(seed, 0))
		id, votes := w.toStage("new")
		w.Random = rng
		var (
			calls       = [2]*sim.Call{{}, {}}
			asked       []*sim.Call
			views       [2][]*sim.Call
			ts          = w.Now()
			leaders     = [2][]*sim.Leader{{w.Leaders[0]}, {w.Leaders[1]}}
			heard, told bool
		)
		anyLeader := func(i int) *sim.Leader { return leaders[i][rng.IntN(len(leaders[i]))] }
		for range 30 {
			switch i, n := rng.IntN(2), rng.IntN(40); {
			case n < 12 && votes[i] != nil:
				calls[i], votes[i] = anyLeader(i).Send(sim.Client, votes[i]), nil
			case n == 12:
				w.Crash(i)
				leaders[i][len(leaders[i])-1] = w.Leaders[i]
			case n == 13:
				w.Depose(i)
				leaders[i] = append(leaders[i], w.Leaders[i])
			case n == 14:
				anyLeader(i).Server.Hangup(sim.Client)
			case n == 15:
				asked = append(asked, anyLeader(0).Send(sim.Client, resolve(id)))
			case n == 16:
				views[i] = append(views[i], anyLeader(i).Send(sim.Client, snapshot([][]byte{w.x, w.y}[i], ts+1)))
			case n < 20 && heard && !told:
				told = true
				anyLeader(0).Send(sim.Client, hasAllVotes(id))
			default:
				w.Step()
			}
			heard = calls[0].Reply != nil && calls[1].Reply != nil && calls[0].Code == wire.Code_OK && calls[1].Code == wire.Code_OK
		}
		for _, l := range w.Leaders {
			l.Server.Hangup(sim.Client)
		}
		committed := w.ok(w.Do(0, resolve(id))).GetVerdict().Committed
		want := map[bool]string{true: "new"}[committed]
		require.Equal(t, [2]string{want, want}, w.values(), "seed %d", seed)
		require.True(t, committed || !heard, "seed %d: the client heard that it had committed", seed)
		for i, call := range calls {
			require.False(t, committed && call.GetCode() != wire.Code_OK, "seed %d: the client heard a vote against", seed)
			for _, view := range views[i] {
				require.True(t, view.GetMvtlLocked() == nil || valueOf(view) == want, "seed %d: a view saw the other outcome", seed)
			}
		}
		for _, call := range asked {
			require.True(t, call.Reply == nil || call.GetVerdict().GetCommitted() == committed, "seed %d", seed)
		}
		require.Zero(t, w.Leaders[0].Count(store.Undecided)+w.Leaders[1].Count(store.Undecided), "seed %d", seed)
		outcomes[committed] = true
	}
	assert.Len(t, outcomes, 2)
}
