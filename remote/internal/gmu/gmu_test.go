package gmu

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A world has key k in partition k mod 3.
type world struct {
	*sim.Cluster
	t        *testing.T
	recorder *history.Recorder
	counter  int64
}

const x, y, z, x2 history.Key = 0, 1, 2, 3

func newWorld(t *testing.T) *world {
	return &world{Cluster: sim.New(Protocol.Serve, 3), t: t, recorder: history.NewRecorder(make([]history.Value, 6))}
}

func (w *world) key(k history.Key) []byte { return w.Key(fmt.Sprint(k), int(k%3)) }

// A client runs one transaction, a message at a time.
type client struct {
	*world
	id       wire.ID
	log      *history.Client
	view     *wire.GmuView
	prepares map[int]*wire.GmuPrepare
	votes    map[int]*sim.Call
}

func (w *world) begin() *client {
	w.counter++
	c := &client{world: w, id: wire.ID{Client: 1, Born: w.counter}, log: w.recorder.Client(), prepares: map[int]*wire.GmuPrepare{}}
	c.view = &wire.GmuView{Clock: make([]int64, 3), HasRead: make([]bool, 3)}
	c.log.Call("")
	c.log.Attempt()
	return c
}

func (c *client) at(k history.Key) *wire.GmuPrepare {
	if c.prepares[int(k%3)] == nil {
		c.prepares[int(k%3)] = &wire.GmuPrepare{View: c.view}
	}
	return c.prepares[int(k%3)]
}

func (c *client) ask(k history.Key) *sim.Call {
	return c.Send(int(k%3), &wire.Request{Op: &wire.Request_GmuRead{GmuRead: &wire.GmuRead{View: c.view, Reads: [][]byte{c.key(k)}}}})
}

func (c *client) take(k history.Key, call *sim.Call) (value history.Value) {
	c.t.Helper()
	result := call.GetGmuReadReturn()
	require.NotNil(c.t, result, "%v", call.Reply)
	_, _ = fmt.Sscan(string(result.Items[0].Value), &value)
	c.view.Clock, c.view.HasRead[k%3] = result.Clock, true
	c.at(k).Reads = append(c.at(k).Reads, c.key(k))
	c.log.Read(k, value)
	return value
}

func (c *client) read(k history.Key) history.Value {
	c.t.Helper()
	call := c.ask(k)
	c.Run()
	return c.take(k, call)
}

func (c *client) write(k history.Key) history.Value {
	c.counter++
	c.at(k).Changes = append(c.at(k).Changes, &wire.Change{Key: c.key(k), Value: fmt.Append(nil, c.counter)})
	c.log.Write(k, history.Value(c.counter))
	return history.Value(c.counter)
}

func (c *client) written() (partitions []int) {
	for p := range 3 {
		if len(c.prepares[p].GetChanges()) > 0 {
			partitions = append(partitions, p)
		}
	}
	return partitions
}

func (c *client) prepare() {
	c.votes = map[int]*sim.Call{}
	for p := range 3 {
		if m := c.prepares[p]; m != nil {
			m.Home = uint32(c.written()[0])
			c.votes[p] = c.Send(p, c.id.Request(&wire.Request_GmuPrepare{GmuPrepare: m}))
		}
	}
}

func (c *client) abort() {
	for p := range 3 {
		c.Send(p, c.id.Request(&wire.Request_GmuDecide{GmuDecide: new(wire.GmuDecide)}))
	}
}

// decide returns nil if a vote was against.
func (c *client) decide() *sim.Call {
	m, home := &wire.GmuDecide{Clock: slices.Clone(c.view.Clock)}, c.written()[0]
	for p := range 3 {
		if vote := c.votes[p]; vote != nil {
			if vote.Reply == nil || vote.Code != wire.Code_OK {
				c.abort()
				return nil
			}
			if vector(m.Clock).merge(vote.GetGmuClock().Clock); p != home {
				m.Participants = append(m.Participants, uint32(p))
			}
		}
	}
	vector(m.Clock).final(c.written()...)
	return c.Send(home, c.id.Request(&wire.Request_GmuDecide{GmuDecide: m}))
}

func (c *client) commit() bool {
	c.prepare()
	c.Run()
	call := c.decide()
	c.Run()
	committed := call != nil && call.GetVerdict().GetCommitted()
	c.end(committed)
	return committed
}

func (c *client) end(committed bool) {
	c.log.Return(map[bool]history.Outcome{true: history.Committed, false: history.Aborted}[committed])
}

func (w *world) update(reads []history.Key, k history.Key) history.Value {
	w.t.Helper()
	c := w.begin()
	for _, r := range append(reads, k) {
		c.read(r)
	}
	value := c.write(k)
	require.True(w.t, c.commit())
	return value
}

func TestFigure1IsAllowed(t *testing.T) {
	w := newWorld(t)
	t0, t3 := w.begin(), w.begin()
	t0.read(x)
	t3.read(y)
	newX, newY := w.update(nil, x), w.update(nil, y)
	assert.Equal(t, newY, t0.read(y))
	assert.Equal(t, newX, t3.read(x))
	t0.end(true)
	t3.end(true)
	assert.NoError(t, history.CheckUpdates(w.recorder.History()))
	assert.Error(t, history.CheckSessions(w.recorder.History()), "it is not serializable")
}

func TestFigure2sStaleReadIsImpossible(t *testing.T) {
	w := newWorld(t)
	t0 := w.begin()
	t0.read(x)
	w.update(nil, x)
	w.update([]history.Key{x}, y)
	assert.Zero(t, t0.read(y), "the newest y depends on an x that it has missed")
}

func TestAProposalThatAbortedHoldsUpNoRead(t *testing.T) {
	w := newWorld(t)
	aborted, reader := w.begin(), w.begin()
	aborted.write(x)
	aborted.prepare()
	aborted.abort()
	w.update([]history.Key{x}, y) // carries the proposal to y's partition
	reader.read(y)
	require.Positive(t, reader.view.Clock[0])
	reader.read(x) // partition 0 has committed nothing
}

func TestValidationCatchesAVersionHiddenByAnotherEntry(t *testing.T) {
	w := newWorld(t)
	c := w.begin()
	c.read(y)
	w.update(nil, y)
	w.update([]history.Key{y}, x)
	require.Zero(t, c.read(x))
	c.prepares[1] = nil // so that only partition 0 can object
	c.write(x)
	assert.False(t, c.commit())
}

func TestAReadWaitsForACommitThatAFailOverTookBack(t *testing.T) {
	w := newWorld(t)
	writer, reader := w.begin(), w.begin()
	writer.write(x)
	first, second := writer.write(y), writer.write(4)
	writer.prepare()
	w.Run()
	w.Held = func(e *sim.Event) bool { return e.Node == 1 && e.Request == nil }
	writer.decide()
	w.Run()
	require.Equal(t, first, reader.read(y))

	w.Held = nil
	w.Crash(1)
	assert.Equal(t, second, reader.read(4))
}

func TestAnEntryFromNowhereIsTakenOnUnlessItIsAbsurd(t *testing.T) {
	w := newWorld(t)
	c := w.begin()
	c.view.Clock[0] = 1_000_000
	c.read(x)
	w.update(nil, x2)
	assert.Zero(t, c.read(x2), "the commit is after its snapshot")
	c.view.Clock[1] = wire.MaxStamp
	assert.Equal(t, wire.Code_REFUSED, c.ask(y).Code)
}

func TestTheLogAndTheVersionsStayBounded(t *testing.T) {
	w := newWorld(t)
	for range 100 {
		reader := w.begin()
		before := reader.read(x)
		w.update([]history.Key{z}, x)
		w.update([]history.Key{x}, y)
		w.Pass(time.Second)
		require.Less(t, w.Figure("log_entries"), int64(30))
		require.Less(t, w.Figure("versions"), int64(32))
		require.Equal(t, before, reader.read(x))
	}
	w.Pass(15 * time.Second)
	assert.Equal(t, []int64{0, 2}, []int64{w.Figure("log_entries"), w.Figure("versions")})
}

// Each transaction is a coroutine, and every message and write is a step of its own.
func TestRandomSchedulesAreUpdateSerializable(t *testing.T) {
	for seed := range uint64(150) {
		w, rng := newWorld(t), rand.New(rand.NewPCG(seed, 1))
		w.Random = rng
		interleave(w, rng, 30, func(yield func()) { randomTransaction(w, rng, yield) })
		require.NoError(t, history.CheckUpdates(w.recorder.History()), "seed %d", seed)
	}
}

func interleave(w *world, rng *rand.Rand, transactions int, run func(yield func())) {
	var running []func() (struct{}, bool)
	for steps := 0; transactions > 0 || len(running) > 0; steps++ {
		require.Less(w.t, steps, 100_000, "a transaction hangs")
		switch i := rng.IntN(len(running) + 3); {
		case i < len(running):
			if _, more := running[i](); !more {
				running = slices.Delete(running, i, i+1)
			}
		case len(running) < 5 && transactions > 0:
			next, _ := iter.Pull(func(yield func(struct{}) bool) { run(func() { yield(struct{}{}) }) })
			running, transactions = append(running, next), transactions-1
		default:
			w.Step()
		}
	}
}

func randomTransaction(w *world, rng *rand.Rand, yield func()) {
	await := func(call *sim.Call) {
		for yield(); call.Reply == nil; {
			yield()
		}
	}
	c, keys := w.begin(), rng.Perm(6)[:1+rng.IntN(4)]
	for _, k := range keys {
		call := c.ask(history.Key(k))
		await(call)
		c.take(history.Key(k), call)
	}
	writes := keys[:rng.IntN(min(len(keys), 2)+1)]
	for _, k := range writes {
		c.write(history.Key(k))
	}
	if len(writes) == 0 {
		c.end(true)
		return
	}
	c.prepare()
	for p := range 3 {
		if c.votes[p] != nil {
			await(c.votes[p])
		}
	}
	call := c.decide()
	if call != nil {
		await(call)
	}
	c.end(call != nil && call.GetVerdict().GetCommitted())
}
