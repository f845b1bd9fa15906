package mvtl

// A staged commit, after CockroachDB's parallel commits. The home stores its values
// and the list of participants while those store theirs. The attempt has committed
// as soon as all these records exist, so the client waits for no verdict.
//
// The verdict follows: on the client's word, or else after a poll of the
// participants. They keep their records until it is durable, so every poll that
// can give a verdict gives the same one.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func (t *txn) staged() bool { return len(t.prepared.GetParticipants()) > 0 }

func (s *server) stage(call *protocol.Call, m *wire.MvtlCommit) {
	t := s.admit(call, m)
	if t == nil {
		return
	}
	t.prepared = &wire.MvtlPrepared{
		Home: uint32(s.p.Index()), Timestamps: []int64{m.Timestamp, m.Timestamp}, Changes: m.Changes, Participants: m.Participants,
	}
	s.p.Write([]*wire.Change{store.Put(store.Undecided+t.id.Key(), t.prepared)}, func() { call.Reply(new(wire.Reply)) })
}

// poll finds the verdict of a staged commit whose client may be gone.
func (s *server) poll(t *txn) {
	t.state = deciding
	s.interrupt(t)
	missing := len(t.prepared.Participants) + 1
	count := func(prepared bool) {
		if missing--; t.staged() && (!prepared || missing == 0) {
			s.conclude(t, prepared)
		}
	}
	for _, participant := range t.prepared.Participants {
		s.p.Call(int(participant), t.id.Request(&wire.Request_MvtlPoll{MvtlPoll: new(wire.Empty)}), func(reply *wire.Reply) {
			count(reply.GetVerdict().GetCommitted())
		})
	}
	s.p.Write(nil, func() { count(true) }) // the home's own record may still be on its way
}

// vote answers a poll. An attempt that has not prepared is ended, so that it never
// will. The write shows that a record is durable, or that no later term has made one.
func (s *server) vote(call *protocol.Call) {
	t := s.txns[call.ID()]
	verdict := &wire.Verdict{Committed: t != nil && t.prepared != nil}
	if t != nil && t.prepared == nil {
		s.suspect(t)
	}
	s.p.Write(nil, func() { call.Reply(verdict.Reply()) })
}

// conclude gives a staged commit its verdict.
func (s *server) conclude(t *txn, commit bool) {
	m, records := t.prepared, []*wire.Change{store.Delete(store.Undecided + t.id.Key())}
	t.prepared, t.state = nil, deciding
	if commit {
		ts := int64(setOf(m.Timestamps).Min())
		s.objects.Decide(t.id, committed(ts, m.Participants), append(records, s.records(m.Changes, ts)...), nil)
		s.install(t, m.Changes, ts, 0)
		return
	}
	// The locks stay until the write, since a deposed leader may have polled
	// participants that have applied its successor's commit.
	abort := &wire.Decision{Verdict: new(wire.Verdict), Participants: m.Participants, Imposed: true}
	s.objects.Decide(t.id, abort, records, func() { s.end(t, clock.Zero) })
}
