package mvtl

// A commit at a partition, from its proposal until it is durable.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// unwritten numbers the commits that have been installed ahead of their writes.
// Those become durable in order, or the term ends.
type unwritten struct {
	durable int64      // the number of the last that is
	waiters [][]func() // for each later one
}

// add returns the number of a commit whose write will call done.
func (u *unwritten) add() int64 {
	u.waiters = append(u.waiters, nil)
	return u.durable + int64(len(u.waiters))
}

func (u *unwritten) done() {
	waiters := u.waiters[0]
	u.waiters[0], u.waiters = nil, u.waiters[1:]
	u.durable++
	for _, f := range waiters {
		f()
	}
}

func (u *unwritten) has(commit int64) bool { return commit > u.durable }

// await calls then once a commit that u has is durable.
func (u *unwritten) await(commit int64, then func()) {
	i := commit - u.durable - 1
	u.waiters[i] = append(u.waiters[i], then)
}

func committed(ts int64, participants []uint32) *wire.Decision {
	return &wire.Decision{Verdict: &wire.Verdict{Committed: true, Stamp: []int64{ts}}, Participants: participants, Claimed: true}
}

// admit returns the attempt that a proposal is for, or else refuses it and returns nil.
func (s *server) admit(call *protocol.Call, m *wire.MvtlCommit) *txn {
	t, refusal := s.txns[call.ID()], s.objects.Admit(call.ID())
	switch {
	case refusal != nil:
	case t == nil || !t.idle():
		refusal = lost()
	case s.tooFar(clock.Timestamp(m.Timestamp)):
		refusal = farAhead()
	case t.prepared != nil || len(m.Changes) == 0 || s.locked(t, m.Changes, intervals.Point(clock.Timestamp(m.Timestamp))).Empty():
		refusal = unlocked()
	default:
		return t
	}
	call.Reply(refusal)
	return nil
}

// commit is the client's proposal to the commitment object, once the other
// partitions have prepared.
func (s *server) commit(call *protocol.Call, m *wire.MvtlCommit) {
	t := s.admit(call, m)
	if t == nil {
		return
	}
	s.objects.Decide(t.id, committed(m.Timestamp, m.Participants), s.records(m.Changes, m.Timestamp), s.unwritten.done)
	s.objects.Await(call)
	s.install(t, m.Changes, m.Timestamp, s.unwritten.add())
}

// commitJointly is the proposal when this node leads every partition that is
// written. Their values are in one write with the verdict, so none is ever in doubt.
func (s *server) commitJointly(call *protocol.Call, m *wire.MvtlJoint) {
	id := call.ID()
	ts, refusal := s.jointTimestamp(call, m)
	if refusal != nil {
		call.Reply(refusal)
		return
	}
	parts := make([]protocol.Part, len(m.Shares))
	for i, share := range m.Shares {
		partner, part := call.Partners[i].(*server), &parts[i]
		*part = protocol.Part{Partition: partner.p, Changes: partner.records(share.Changes, ts), Done: partner.unwritten.done}
		if partner == s {
			part.Changes, part.Done = s.objects.Draft(id, committed(ts, nil), part.Changes, part.Done)
		}
	}
	s.p.WriteJointly(parts)
	s.objects.Await(call)
	for i, share := range m.Shares {
		partner := call.Partners[i].(*server)
		partner.install(partner.txns[id], share.Changes, ts, partner.unwritten.add())
	}
}

func (s *server) jointTimestamp(call *protocol.Call, m *wire.MvtlJoint) (int64, *wire.Reply) {
	if refusal := s.objects.Admit(call.ID()); refusal != nil {
		return 0, refusal
	}
	if call.Partners == nil {
		return 0, &wire.Reply{Code: wire.Code_DECLINED, Detail: "its partitions have changed their leaders"}
	}
	left := setOf(m.Candidates)
	for i, share := range m.Shares {
		partner := call.Partners[i].(*server)
		t := partner.txns[call.ID()]
		if t == nil && share.Known || t != nil && (!t.idle() || t.prepared != nil) {
			return 0, lost()
		}
		for _, c := range share.Changes {
			left = left.Intersect(partner.lockable(t, partner.key(c.Key), m))
		}
	}
	switch {
	case left.Empty():
		return 0, &wire.Reply{Code: wire.Code_DECLINED, Detail: "its write locks cannot be had at once"}
	case s.tooFar(left.Min()):
		return 0, farAhead()
	}
	return int64(left.Min()), nil
}

// lockable returns the write locks that t has on a key, or else those that it
// could have with no wait. A joint commit need not take them, since it freezes its
// own at once. t is nil if it has no locks at the partition.
func (s *server) lockable(t *txn, k *key, m *wire.MvtlJoint) intervals.Set {
	if held := k.writers.Held(t, locks.Write); !held.Empty() {
		return held
	}
	free, in := k.writable(t, k.unfrozen(setOf(m.WriteTimestamps).Clip(s.floor+1, clock.Infinity)))
	if policies.Waiting(m.WriteWait) == policies.Wait && (in.txn != nil || k.awaited()) {
		return intervals.Set{}
	}
	return free
}

// finish applies a verdict at a participant. The versions can be read before
// they are stored, since the verdict and the prepared record already are.
func (s *server) finish(id wire.ID, verdict *wire.Verdict) {
	t := s.txns[id]
	switch {
	case t == nil || t.prepared == nil || t.staged():
	case verdict.GetCommitted() && len(verdict.Stamp) == 1 && verdict.Stamp[0] > 0:
		changes := t.prepared.Changes
		s.unprepare(t, s.records(changes, verdict.Stamp[0]))
		s.install(t, changes, verdict.Stamp[0], 0)
	default:
		s.unprepare(t, nil)
		s.end(t, clock.Zero)
	}
}

// records returns the changes that store those new versions which are the newest.
func (s *server) records(changes []*wire.Change, ts int64) []*wire.Change {
	records := make([]*wire.Change, 0, len(changes)+1)
	for _, c := range changes {
		if k := s.key(c.Key); ts >= int64(k.stored) {
			k.stored, records = clock.Timestamp(ts), append(records, protocol.PutValue(c.Key, c.Item(ts)))
		}
	}
	return records
}

// install adds an attempt's versions, and ends it if it has locks here. Its write
// must have been queued, so that the writes of those who go next come after it.
func (s *server) install(t *txn, changes []*wire.Change, ts, commit int64) {
	s.latest = max(s.latest, clock.Timestamp(ts))
	for _, c := range changes {
		if s.key(c.Key).insert(c.Item(ts), commit) {
			s.watchers.Wake(c.Key, s.news)
		}
	}
	if t != nil {
		s.end(t, clock.Timestamp(ts))
	}
}
