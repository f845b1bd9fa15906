package mvtl

// An attempt at a partition, from its first lock to its end.

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/remote/internal/commitment"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type state uint8

const (
	running  state = iota
	deciding       // its verdict is being asked for at its home, or sought here
)

type txn struct {
	id      wire.ID
	age     int64
	session protocol.Session // nil if it was recovered
	weight  int              // reserved with the session
	began   time.Time
	state   state
	collect bool

	held     map[*key]*holding
	safe     clock.Timestamp
	prepared *wire.MvtlPrepared
	needs    int64 // the last commit that it has read from, as in a version

	queue   *queue   // that it heads, or waits in
	queued  *request // while it waits there
	waiting *request
	waiters line // for its locks
	wounded bool
	told    time.Time // of the wound
}

func (t *txn) hold(k *key) *holding {
	h := t.held[k]
	if h == nil {
		h = new(holding)
		t.held[k] = h
	}
	return h
}

// idle reports whether t can be asked for something more.
func (t *txn) idle() bool { return t.state == running && t.waiting == nil && t.queued == nil }

func (t *txn) free() {
	if t.session != nil {
		t.session.Free(t.weight)
	}
}

func lost() *wire.Reply {
	return wire.Fail(wire.Code_EXPIRED, "a partition no longer has its locks")
}

func weighLocks(names [][]byte) (weight int) {
	const lockWeight = 256
	for _, name := range names {
		weight += lockWeight + len(name)
	}
	return weight
}

// join returns the attempt that a request is for.
func (s *server) join(call *protocol.Call, m *wire.MvtlLock) (*txn, *wire.Reply) {
	const txnWeight = 1024
	t := s.txns[call.ID()]
	if t == nil && m.Known || t != nil && (!t.idle() || t.session != call.Session || m.Queue) {
		return nil, lost()
	}
	weight := weighLocks(m.Reads) + weighLocks(m.Writes)
	if t == nil {
		weight += txnWeight
	}
	for _, c := range m.Changes {
		weight += wire.Weight(len(c.Key), len(c.Value))
	}
	if refusal := call.Session.Reserve(weight); refusal != nil {
		return nil, refusal
	}
	if t == nil {
		t = &txn{id: call.ID(), age: m.Age, session: call.Session, began: s.p.Now(), collect: m.Collect, held: map[*key]*holding{}}
		s.txns[t.id] = t
	}
	t.weight += weight
	return t, nil
}

func (s *server) unlockWrites(t *txn) {
	for k := range t.held {
		k.writers.Unlock(t, locks.Write, intervals.Interval{Hi: clock.Infinity})
	}
	s.unprepare(t, nil)
	s.wake(t.waiters...)
}

// locked returns the part of a set on which t has write locks for every change.
func (s *server) locked(t *txn, changes []*wire.Change, on intervals.Set) intervals.Set {
	for _, c := range changes {
		k := s.keys[string(c.Key)]
		if k == nil {
			return intervals.Set{}
		}
		on = on.Intersect(k.writers.Held(t, locks.Write))
	}
	return on
}

func unlocked() *wire.Reply {
	return wire.Fail(wire.Code_REFUSED, "a write has no lock at its timestamp")
}

// prepare makes an attempt's write locks and values durable.
func (s *server) prepare(r *request, then func()) {
	t := r.txn
	if !s.locked(t, r.Changes, r.candidates).Equal(r.candidates) {
		r.call.Reply(unlocked())
		return
	}
	t.prepared = &wire.MvtlPrepared{Home: r.Home, Timestamps: ends(r.candidates), Changes: r.Changes}
	s.p.Write([]*wire.Change{store.Put(store.Undecided+t.id.Key(), t.prepared)}, then)
}

func (s *server) unprepare(t *txn, with []*wire.Change) {
	if t.prepared != nil {
		t.prepared = nil
		s.p.WriteLater(append(with, store.Delete(store.Undecided+t.id.Key())), nil)
	}
}

func (s *server) recoverPrepared(id wire.ID, m *wire.MvtlPrepared) {
	t := &txn{id: id, began: s.p.Now(), held: map[*key]*holding{}, prepared: m}
	s.txns[id] = t
	for _, c := range m.Changes {
		k := s.key(c.Key)
		k.writers.Acquire(t, locks.Write, setOf(m.Timestamps))
		t.hold(k)
	}
	s.suspect(t)
}

// release is the client's word that it will not propose a commit, has had it
// refused, has nothing to install here, or has all the votes for a staged one.
func (s *server) release(id wire.ID, m *wire.MvtlRelease) {
	switch t := s.txns[id]; {
	case t == nil || t.state != running:
	case m.InDoubt:
		s.suspect(t)
	case t.staged() && m.Committed != 0:
		s.conclude(t, true)
	default:
		s.unprepare(t, nil)
		s.end(t, min(clock.Timestamp(m.Committed), t.safe))
	}
}

// suspect is the paper's write-lock-timeout.
func (s *server) suspect(t *txn) {
	switch {
	case t.state != running:
	case t.prepared == nil:
		s.end(t, t.safe)
	case t.staged():
		s.poll(t)
	default:
		t.state = deciding
		s.interrupt(t)
		commitment.Inquire(s.p, t.id, t.prepared.Home, func(verdict *wire.Verdict) { s.finish(t.id, verdict) })
	}
}

func (s *server) abandon(id wire.ID) bool {
	switch t := s.txns[id]; {
	case t == nil:
	case t.staged():
		s.suspect(t)
		return false
	case t.prepared == nil:
		s.end(t, clock.Zero)
	}
	return true
}

func (s *server) interrupt(t *txn) {
	if r := t.waiting; r != nil {
		r.call.Reply(lost())
		s.stopWaiting(r)
	}
}

// end is the paper's gc. It freezes the read locks up to a timestamp, or where
// they stand if the policy does not collect, and releases all else.
func (s *server) end(t *txn, upTo clock.Timestamp) {
	s.interrupt(t)
	if !t.collect {
		upTo = max(upTo, t.safe)
	}
	for k, h := range t.held {
		if h.with != nil {
			s.freeze(k, h.with.version, min(h.upTo, upTo))
		}
		k.unlockRead(h)
		k.writers.Release(t)
	}
	delete(s.txns, t.id)
	t.free()
	s.wake(t.waiters...)
	s.leaveQueue(t)
}
