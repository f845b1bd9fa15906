package gmu

import (
	"errors"
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/commitment"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const clockRecord = store.Marks + "clock"

// voteTimeout is how long a vote waits for its decision. It is short, since it
// holds up every later commit in the queue.
const voteTimeout = time.Second

type server struct {
	p        protocol.Partition
	i        int
	objects  *commitment.Objects
	watchers protocol.Watchers
	turns    *protocol.Turns
	keys     map[string]*key
	txns     map[wire.ID]*txn

	queue    []*txn // CommitQueue
	log      commitLog
	lastPrep vector // LastPrepVC
	known    int64  // the next leader will propose only above this

	blocked    []*read
	catchingUp int64
	recovering int // votes of an earlier term that are still undecided
	bounds     bounds
	conflicts  int64
}

type key struct {
	name     string
	versions []version // the oldest first
	writer   *txn      // holds the exclusive lock
	readers  int       // hold the shared one
}

type version struct {
	*wire.Item
	clock vector // nil once every snapshot has it
}

var missing = version{Item: new(wire.Item)}

// at returns the newest version in a snapshot, and whether it is the newest of all.
func (k *key) at(view *wire.GmuView) (v version, last bool) {
	if k == nil {
		return missing, true
	}
	for i, v := range slices.Backward(k.versions) {
		if v.clock.visibleIn(view) {
			return v, i == len(k.versions)-1
		}
	}
	return missing, len(k.versions) == 0
}

func open(p protocol.Partition) (protocol.Server, error) {
	n := p.Partitions()
	s := &server{p: p, turns: protocol.NewTurns(p), i: p.Index(), keys: map[string]*key{}, txns: map[wire.ID]*txn{}, lastPrep: make(vector, n)}
	s.bounds = bounds{global: make(vector, n), asked: make([]time.Time, n), asking: make([]bool, n)}
	var errs [4]error
	s.objects, errs[0] = commitment.Load(p, s.abandon)
	errs[1] = protocol.Load(p, clockRecord, func(_ string, m *wire.GmuClock) { s.lastPrep.merge(m.Clock) })
	errs[2] = protocol.Load(p, store.Values, func(name string, it *wire.Item) {
		s.keys[name] = &key{name: name, versions: []version{{Item: it}}}
	})
	errs[3] = protocol.LoadByTxn(p, store.Undecided, s.recoverVote)
	// Only the newest versions are stored, so a snapshot must have them all.
	s.known, s.log.base = s.lastPrep[s.i], slices.Clone(s.lastPrep)
	return s, errors.Join(errs[:]...)
}

func (s *server) Handle(call *protocol.Call) bool {
	if s.absurd(call.GetGmuRead().GetView().GetClock(), call.GetGmuPrepare().GetView().GetClock(), call.GetGmuDecide().GetClock()) {
		call.Reply(wire.Fail(wire.Code_REFUSED, "the vector clock counts more commits than there can have been"))
		return true
	}
	switch op := call.Op.(type) {
	case *wire.Request_GmuRead:
		s.read(call, op.GmuRead)
	case *wire.Request_GmuPrepare:
		s.prepare(call, op.GmuPrepare)
	case *wire.Request_GmuDecide:
		s.decide(call, op.GmuDecide)
	case *wire.Request_Finish:
		s.finish(call.ID(), op.Finish)
		s.p.WriteLater(nil, func() { call.Reply(new(wire.Reply)) })
	case *wire.Request_GmuBound:
		call.Reply(s.bounds.global.reply())
	case *wire.Request_Turn:
		s.turns.Handle(call)
	case *wire.Request_Watch:
		s.watchers.AddUnlessChanged(call, func(name []byte) *wire.Item { return s.newest(name).Item }, s.news)
	default:
		return s.objects.Handle(call)
	}
	return true
}

// absurd keeps one request from using up the counters. A fixed limit would not
// do, since the next commit must be able to pass it.
func (s *server) absurd(clocks ...vector) bool {
	const plausible = 1 << 50
	for _, clock := range clocks {
		for _, n := range clock {
			if n > plausible && n > s.p.Now().UnixNano() {
				return true
			}
		}
	}
	return false
}

func (s *server) newest(name []byte) version {
	if k := s.keys[string(name)]; k != nil && len(k.versions) > 0 {
		return k.versions[len(k.versions)-1]
	}
	return missing
}

// news gives a transaction the clock that it needs to see a key's newest version.
func (s *server) news(name []byte) *wire.Reply {
	if clock := s.newest(name).clock; clock != nil {
		return clock.reply()
	}
	return s.log.base.reply()
}

func (s *server) key(name []byte) *key {
	k := s.keys[string(name)]
	if k == nil {
		k = &key{name: string(name)}
		s.keys[k.name] = k
	}
	return k
}

// tidy drops a key that no snapshot has and nobody has locked.
func (s *server) tidy(k *key) {
	if len(k.versions) > 0 && k.versions[0].clock == nil && !k.versions[0].Exists {
		k.versions = k.versions[1:]
	}
	if len(k.versions) == 0 && k.writer == nil && k.readers == 0 {
		delete(s.keys, k.name)
	}
}

func (s *server) Tick() {
	s.objects.Tick()
	s.turns.Tick()
	now := s.p.Now()
	for _, t := range s.txns {
		if now.Sub(t.voted) > voteTimeout {
			s.suspect(t)
		}
	}
	s.collect(now)
}

func (s *server) Hangup(session protocol.Session) {
	s.turns.Hangup(session)
	for _, t := range s.txns {
		if t.session == session {
			s.suspect(t)
		}
	}
}

func (s *server) Figures(figures map[string]int64) {
	s.objects.Figures(figures)
	versions := 0
	for _, k := range s.keys {
		versions += len(k.versions)
	}
	figures["keys"] = int64(len(s.keys))
	figures["versions"] = int64(versions)
	figures["transactions"] = int64(len(s.txns))
	figures["log_entries"] = int64(len(s.log.entries))
	figures["turns"] = int64(s.turns.Len())
	figures["watched_keys"] = int64(s.watchers.Len())
	figures["conflicts_total"] = s.conflicts
}

func (s *server) Close() {
	s.turns.Close()
	for _, t := range s.txns {
		t.free()
	}
}
