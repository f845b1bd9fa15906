package ramdur

// Executions 1 to 4 of the paper's §4.1. Each returns what its last read saw, and
// is run with all the rules and with its own taken out.

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/sim"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Node 0 has the core. P1 owns x, and P2 does not.
const p1, p2 = 1, 2

type world struct {
	*sim.Cluster
	t       *testing.T
	x       []byte
	commits int64
}

func newWorld(t *testing.T, r rules) *world {
	c := sim.New(func(h protocol.Host) protocol.Service { return newVnode(h, r) }, 3)
	return &world{Cluster: c, t: t, x: c.Key("x", p1)}
}

func (w *world) propose(snapshot int64, reads [][]byte, c *wire.Change) *sim.Call {
	m := &wire.DurCommit{Snapshot: snapshot, Changes: []*wire.Change{c}}
	for _, key := range reads {
		m.ReadHashes = append(m.ReadHashes, wire.Hash(key))
	}
	w.commits++
	id := wire.ID{Client: 1, Born: w.commits}
	defer w.Do(corePartition, id.Request(&wire.Request_Acknowledge{Acknowledge: new(wire.Empty)}))
	return w.Send(corePartition, id.Request(&wire.Request_DurCommit{DurCommit: m}))
}

// put returns the snapshot that it makes.
func (w *world) put(key []byte, value string) int64 {
	call := w.propose(0, nil, &wire.Change{Key: key, Value: []byte(value)})
	w.Run()
	return call.GetVerdict().Stamp[0]
}

func (w *world) ask(node int, snapshot int64) *sim.Call {
	defer w.Run()
	return w.SendToNode(node, &wire.Request{Op: &wire.Request_DurRead{DurRead: &wire.DurRead{Reads: [][]byte{w.x}, Snapshot: snapshot}}})
}

// value lets all that was held happen, and returns what a read saw.
func (w *world) value(call *sim.Call) string {
	w.Held = nil
	w.Run()
	require.NotNil(w.t, call.Reply)
	if call.Code != wire.Code_OK {
		return call.Code.String()
	}
	return string(call.GetDurItems().Items[0].Value)
}

func logTo(node int) func(*sim.Event) bool {
	return func(e *sim.Event) bool { return e.Reply && e.Node == node && e.Request.GetDurFollow() != nil }
}

func TestEachRuleIsNeeded(t *testing.T) {
	for name, c := range map[string]struct {
		execution func(*world) string
		takeOut   func(*rules)
		want      string
	}{
		"1: the owner is behind the snapshot": {
			func(w *world) string {
				w.put(w.x, "old")
				w.Held = logTo(p1)
				return w.value(w.ask(p2, w.put(w.x, "new")))
			},
			func(r *rules) { r.mayAnswer = func(int64, int64) bool { return true } }, "new",
		},
		"2: a version is delivered while a remote read is out": {
			func(w *world) string {
				before := w.put(w.x, "old")
				w.Held = func(e *sim.Event) bool { return e.Reply && e.Request.GetDurFetch() != nil }
				first := w.ask(p2, before)
				after := w.put(w.x, "new")
				require.Equal(w.t, "old", w.value(first))
				return w.value(w.ask(p2, after))
			},
			func(r *rules) { r.mustKeep = func(owned, stored, _ bool) bool { return owned || stored } }, "new",
		},
		"3: the asker is ahead of the owner": {
			func(w *world) string {
				before := w.put(w.x, "old")
				w.Held = logTo(p1)
				after := w.put(w.x, "new")
				require.Equal(w.t, "old", w.value(w.ask(p2, before)))
				return w.value(w.ask(p2, after))
			},
			func(r *rules) { r.cacheable = func(bool, int64, int64) bool { return true } }, "new",
		},
		"4: a version is collected before an older one": {
			func(w *world) string {
				w.put(w.x, "older")
				middle := w.put(w.x, "middle")
				w.put(w.x, "newest")
				cache := &w.Services[p1].(*vnode).cache
				cache.drop(old{cache.entries[string(w.x)], middle})
				return w.value(w.ask(p2, middle))
			},
			func(r *rules) {
				r.collect = func(versions []*wire.Item, i int) []*wire.Item { return slices.Delete(versions, i, i+1) }
			}, "EXPIRED", // and so the transaction is rerun
		},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, c.want, c.execution(newWorld(t, paperRules)))
			fewer := paperRules
			c.takeOut(&fewer)
			assert.Contains(t, []string{"old", "older"}, c.execution(newWorld(t, fewer)))
		})
	}
}

func TestReadsFallBackToTheDurableCopy(t *testing.T) {
	w := newWorld(t, paperRules)
	snapshot := w.put(w.x, "kept")
	w.Held = func(e *sim.Event) bool { return e.Node == p1 }
	call := w.ask(p2, snapshot)
	require.Nil(t, call.Reply)
	w.Pass(time.Second)
	require.NotNil(t, call.Reply)
	assert.Equal(t, "kept", w.value(call))
	assert.EqualValues(t, 1, w.Figure("durable_reads_total"))
}

func TestTheDurableCopyTellsADeletionFromAKeyThatNeverWas(t *testing.T) {
	w := newWorld(t, paperRules)
	before := w.put(w.x, "there")
	w.propose(0, nil, &wire.Change{Key: w.x, Delete: true})
	w.Run()
	w.Services[p1].(*vnode).cache.clear()
	assert.Equal(t, "EXPIRED", w.value(w.ask(p2, before)))
	assert.Empty(t, w.value(w.ask(p2, before+1)))
}

func TestAVnodeThatMissedPartOfTheLogStartsAfresh(t *testing.T) {
	w := newWorld(t, paperRules)
	require.Equal(t, "old", w.value(w.ask(p2, w.put(w.x, "old"))))
	w.Held = logTo(p2)
	w.put([]byte("other"), "")
	after := w.put(w.x, "new")
	w.Pass(time.Minute)
	require.Zero(t, w.Figure("log_entries"))
	assert.Equal(t, "new", w.value(w.ask(p2, after)))
}

func TestATransactionOlderThanTheWindowIsRerun(t *testing.T) {
	w := newWorld(t, paperRules)
	commitAt := func(snapshot int64) *sim.Call {
		defer w.Run()
		return w.propose(snapshot, [][]byte{w.x}, &wire.Change{Key: []byte("y")})
	}
	snapshot := w.put(w.x, "")
	for range w.Settings.CertificationWindow - 1 {
		w.put([]byte("other"), "")
	}
	require.True(t, commitAt(snapshot).GetVerdict().GetCommitted())
	for range 2 * span {
		w.put([]byte("other"), "")
	}
	refused := commitAt(snapshot)
	assert.Equal(t, wire.Code_CONFLICT, refused.Code)
	assert.Contains(t, refused.Detail, "older than the certification window")
	assert.True(t, commitAt(refused.After).GetVerdict().GetCommitted())
}

func TestANewTermSkipsNumbersButKeepsTheCaches(t *testing.T) {
	w := newWorld(t, paperRules)
	before := w.put(w.x, "kept")
	require.Equal(t, "kept", w.value(w.ask(p2, before)))
	w.Pass(time.Second)
	w.Crash(corePartition)
	w.Run()
	after := w.put([]byte("other"), "")
	assert.Greater(t, after, before+1)
	assert.Equal(t, "kept", w.value(w.ask(p2, after)))
	assert.Zero(t, w.Figure("durable_reads_total"))
}

// A doubtful leader has not heard from etcd for a while.
type doubtful struct{ protocol.Partition }

func (doubtful) Leased() bool { return false }

func TestOnlyACoreThatStillLeadsTellsANewClientWhereTheLogEnds(t *testing.T) {
	w := newWorld(t, paperRules)
	join := func(l *sim.Leader) *sim.Call {
		defer w.Run()
		l.Server.(*share).core.p = doubtful{l}
		return l.Send(sim.Client, &wire.Request{Op: &wire.Request_DurFollow{DurFollow: &wire.DurFollow{After: -1}}})
	}
	w.put(w.x, "old")
	deposed := w.Depose(corePartition)
	last := w.put(w.x, "new")
	assert.Nil(t, join(deposed).Reply)
	assert.Equal(t, last, join(w.Leaders[corePartition]).GetDurLog().GetAfter())
}
