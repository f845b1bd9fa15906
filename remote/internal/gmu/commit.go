package gmu

// Algorithm 4, a partition's side of the commit. The decision goes through a
// commitment object, so that a client that dies blocks nobody for long.

import (
	"cmp"
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/commitment"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type state uint8

const (
	pending  state = iota
	deciding       // still pending, but its verdict is being stored or asked for
	ready
	ended
)

type txn struct {
	*wire.GmuPrepare
	id      wire.ID
	session protocol.Session // nil if it was recovered
	weight  int
	voted   time.Time
	state   state
	clock   vector // prepareVC, and then commitVC

	shared, exclusive []*key
	applied           func()
}

func (t *txn) locking() bool { return t.state != ended }

func (t *txn) free() {
	if t.session != nil {
		t.session.Free(t.weight)
	}
}

func (s *server) isHome(t *txn) bool { return int(t.Home) == s.i }

func (s *server) prepare(call *protocol.Call, m *wire.GmuPrepare) {
	t := &txn{GmuPrepare: m, id: call.ID(), session: call.Session, weight: 1024, voted: s.p.Now()}
	for _, name := range m.Reads {
		t.weight += 256 + len(name)
	}
	for _, c := range m.Changes {
		t.weight += 256 + len(c.Key) + len(c.Value)
	}
	if refusal := s.validate(t); refusal != nil {
		s.conflicts++
		call.Reply(refusal)
		return
	}
	if refusal := call.Session.Reserve(t.weight); refusal != nil {
		call.Reply(refusal)
		return
	}
	if len(m.Changes) > 0 {
		s.lastPrep[s.i]++
	}
	s.enter(t, slices.Clone(s.lastPrep))

	switch vote := t.clock; {
	case m.Alone:
		clock := slices.Clone(vote)
		clock.merge(m.View.Clock)
		clock.final(s.i)
		s.decide(call, &wire.GmuDecide{Clock: clock})
	case s.isHome(t):
		call.Reply(vote.reply()) // if it is lost, so is the decision
	default:
		record := store.Put(store.Undecided+t.id.Key(), &wire.GmuPrepared{Prepare: m, Clock: vote})
		s.p.Write([]*wire.Change{record, s.clockRecord()}, func() {
			s.known = max(s.known, vote[s.i])
			call.Reply(vote.reply())
		})
	}
}

func (s *server) clockRecord() *wire.Change {
	return store.Put(clockRecord, &wire.GmuClock{Clock: s.lastPrep})
}

// validate returns a vote against, or nil. It waits for no lock, so there can
// be no deadlock to time out.
func (s *server) validate(t *txn) *wire.Reply {
	against := func(why string, name []byte) *wire.Reply {
		refusal := wire.Fail(wire.Code_CONFLICT, why, name)
		refusal.Result = s.news(name).Result
		return refusal
	}
	switch {
	case s.txns[t.id] != nil:
		return wire.Fail(wire.Code_REFUSED, "the attempt has voted already")
	case s.recovering > 0:
		// One of them may have a clock that this term does not know of yet.
		return wire.Fail(wire.Code_CONFLICT, "a partition is waiting for the verdicts of its last term")
	case len(t.Reads) > 0 && !s.log.base.visibleIn(t.View):
		return s.expired()
	}
	for _, name := range t.Reads {
		// Line 23 compares entry i alone, which passes a version that the snapshot
		// left out because of another entry.
		k := s.keys[string(name)]
		if _, last := k.at(t.View); !last || k != nil && k.writer != nil {
			return against("another transaction has written or locked key %q", name)
		}
	}
	for _, c := range t.Changes {
		if k := s.keys[string(c.Key)]; k != nil && (k.writer != nil || k.readers > 0) {
			return against("another transaction has locked key %q", c.Key)
		}
	}
	return s.turns.Hinders(t.id, t.Reads, t.Changes)
}

// enter takes an attempt's locks, and queues it if it writes.
func (s *server) enter(t *txn, vote vector) {
	s.txns[t.id], t.clock = t, vote
	for _, c := range t.Changes {
		k := s.key(c.Key)
		k.writer, t.exclusive = t, append(t.exclusive, k)
	}
	for _, name := range t.Reads {
		k := s.key(name)
		k.readers++
		t.shared = append(t.shared, k)
	}
	s.enqueue(t)
}

// enqueue puts what is pending before what is ready with the same entry, so
// that commits which share an entry are applied together.
func (s *server) enqueue(t *txn) {
	if len(t.Changes) == 0 {
		return
	}
	i, _ := slices.BinarySearchFunc(s.queue, t, func(a, b *txn) int {
		return cmp.Or(cmp.Compare(a.clock[s.i], b.clock[s.i]), cmp.Compare(a.state/ready, b.state/ready))
	})
	s.queue = slices.Insert(s.queue, i, t)
}

func (s *server) dequeue(t *txn) {
	if i := slices.Index(s.queue, t); i >= 0 {
		s.queue = slices.Delete(s.queue, i, i+1)
	}
}

func (s *server) recoverVote(id wire.ID, m *wire.GmuPrepared) {
	t, vote := &txn{GmuPrepare: m.Prepare, id: id}, make(vector, len(s.lastPrep))
	vote.merge(m.Clock)
	s.recovering++
	s.enter(t, vote)
	s.suspect(t)
}

// decide is the client's decision. Only the home is told of a commit.
func (s *server) decide(call *protocol.Call, m *wire.GmuDecide) {
	t := s.txns[call.ID()]
	if len(m.Clock) == 0 {
		if t != nil && t.state == pending {
			s.abort(t)
		}
		return
	}
	refusal := s.objects.Admit(call.ID())
	switch {
	case t == nil || t.state != pending:
		call.Reply(wire.Fail(wire.Code_CONFLICT, "a partition had given up on the attempt"))
		return
	case !s.isHome(t) || m.Clock[s.i] < t.clock[s.i]:
		call.Reply(wire.Fail(wire.Code_REFUSED, "the decision does not follow from this partition's vote"))
		return
	case refusal != nil:
		s.abort(t)
		call.Reply(refusal)
		return
	}
	verdict := &wire.Verdict{Committed: true, Stamp: m.Clock}
	t.state, t.applied = deciding, func() { call.Reply(verdict.Reply()) }
	decision := &wire.Decision{Verdict: verdict, Participants: m.Participants, Claimed: true}
	s.objects.Decide(t.id, decision, s.records(t, m.Clock), func() { s.commit(t, m.Clock) })
}

// finish applies a verdict at a participant.
func (s *server) finish(id wire.ID, verdict *wire.Verdict) {
	switch t := s.txns[id]; {
	case t == nil || t.state == ready || s.isHome(t):
	case verdict.GetCommitted() && len(verdict.Stamp) == len(s.lastPrep):
		s.p.WriteLater(append(s.records(t, verdict.Stamp), store.Delete(store.Undecided+id.Key())), nil)
		s.commit(t, verdict.Stamp)
	default:
		s.abort(t)
	}
}

// records is line 18, and returns what to store for a commit.
func (s *server) records(t *txn, clock vector) []*wire.Change {
	s.lastPrep.merge(clock)
	records := append(make([]*wire.Change, 0, len(t.Changes)+2), s.clockRecord())
	for _, c := range t.Changes {
		records = append(records, protocol.ReplaceValue(c.Key, c.Item(clock[s.i])))
	}
	return records
}

func (s *server) commit(t *txn, clock vector) {
	s.known = max(s.known, clock[s.i])
	s.dequeue(t)
	t.state, t.clock = ready, clock
	if s.enqueue(t); len(t.Changes) == 0 {
		s.release(t)
	}
	s.drain()
}

func (s *server) abort(t *txn) {
	if !s.isHome(t) {
		s.p.WriteLater([]*wire.Change{store.Delete(store.Undecided + t.id.Key())}, nil)
	}
	s.dequeue(t)
	s.release(t)
	s.drain()
}

// drain is lines 31 to 38.
func (s *server) drain() {
	for len(s.queue) > 0 && s.queue[0].state == ready {
		t := s.queue[0]
		s.dequeue(t)
		for i, c := range t.Changes {
			k := t.exclusive[i]
			k.versions = append(k.versions, version{c.Item(t.clock[s.i]), t.clock})
			s.watchers.Wake(c.Key, s.news)
		}
		s.log.add(entry{clock: t.clock, keys: t.exclusive, applied: s.p.Now()})
		if s.release(t); t.applied != nil {
			t.applied()
		}
	}
	s.unblock()
}

func (s *server) release(t *txn) {
	for _, k := range t.exclusive {
		k.writer = nil
	}
	for _, k := range t.shared {
		k.readers--
	}
	for _, k := range slices.Concat(t.exclusive, t.shared) {
		s.tidy(k)
	}
	if t.session == nil {
		s.recovering--
	}
	t.state = ended
	delete(s.txns, t.id)
	t.free()
}

func (s *server) suspect(t *txn) {
	switch {
	case t.state != pending:
	case s.isHome(t):
		s.abort(t)
	default:
		t.state = deciding
		commitment.Inquire(s.p, t.id, t.Home, func(verdict *wire.Verdict) { s.finish(t.id, verdict) })
	}
}

func (s *server) abandon(id wire.ID) bool {
	if t := s.txns[id]; t != nil && t.state == pending && s.isHome(t) {
		s.abort(t)
	}
	return true
}
