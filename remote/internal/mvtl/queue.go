package mvtl

// Of the attempts that read one version in order to replace it, only one can
// commit. So those who expect to write a hot key queue for it, oldest first, and
// each reads it as soon as the one before has ended.
//
// A queue holds up only its own members, who have no locks while they wait. So it
// is in no deadlock, and isolation never rests on it.

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// headPatience is how long the next waits for a head that may have stalled.
const headPatience = protocol.TickEvery

type queue struct {
	key     string
	head    *txn
	since   time.Time // that it has been the head
	waiting line
}

func (s *server) enqueue(r *request) {
	t, q := r.txn, s.queues[string(r.Reads[0])]
	if q == nil {
		t.queue = &queue{key: string(r.Reads[0]), head: t, since: t.began}
		s.queues[t.queue.key] = t.queue
		s.advance(r)
		return
	}
	t.queue, t.queued = q, r
	q.waiting.Add(r)
	r.call.OnCancel = func() { s.leaveQueue(t) }
}

func (s *server) leaveQueue(t *txn) {
	q, r := t.queue, t.queued
	switch t.queue, t.queued = nil, nil; {
	case q == nil:
	case r != nil:
		q.waiting.Remove(r)
		r.call.Reply(lost())
	case len(q.waiting) == 0:
		delete(s.queues, q.key)
	default:
		s.promote(q)
	}
}

// promote makes the oldest waiter the head. Its interval ends as far ahead of the
// clock as it did when it came.
func (s *server) promote(q *queue) {
	r := q.waiting[0]
	q.waiting.Remove(r)
	q.head, q.since = r.txn, s.p.Now()
	r.txn.queued, r.call.OnCancel = nil, nil
	if last := r.candidates.Max(); last != clock.Infinity {
		last = last.Add(max(q.since.Sub(r.txn.began), 0))
		r.candidates, r.Below, r.UpTo = intervals.Range(r.candidates.Min(), last), int64(last), int64(last)
	}
	s.advance(r)
}

// hurryQueues passes over heads that are slow. It also sends away those who have
// waited for a good part of their time, who will take turns, which have no limit.
func (s *server) hurryQueues(now time.Time, timeout time.Duration) {
	for _, q := range s.queues {
		for i := len(q.waiting) - 1; i >= 0; i-- {
			if r := q.waiting[i]; now.Sub(r.txn.began) > timeout/10 {
				s.conflicts++
				r.call.Reply(wire.Fail(wire.Code_CONFLICT, "too many transactions are waiting to write key %q", q.key))
				s.leaveQueue(r.txn)
			}
		}
		if now.Sub(q.since) >= headPatience {
			s.leaveQueue(q.head)
		}
	}
}
