package mvtl

// A request waits for one obstacle at a time, and is woken only when that one has
// moved. So the end of an attempt costs the same however many wait at its keys.
//
// Deadlocks are broken by wound-wait with the wound put off. An attempt that an
// older one waits for is told so, and from then on gives up rather than wait for
// an older one itself. The youngest in any cycle is in just that position, on
// whichever partitions the cycle lies. An attempt that need not wait is never aborted.

import (
	"cmp"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// woundAgain is how often a wound is repeated, since its way through the client
// to the other partitions is not reliable.
const woundAgain = 100 * time.Millisecond

// compareAge puts the older first, and snapshots, which block nobody, before all.
func compareAge(a, b *txn) int {
	switch {
	case a == b:
		return 0
	case a == nil:
		return -1
	case b == nil:
		return 1
	}
	return cmp.Or(cmp.Compare(a.age, b.age), a.id.Compare(b.id))
}

// A line is requests that wait, the oldest first.
type line = protocol.Sorted[*request]

func (r *request) Compare(other *request) int {
	return cmp.Or(compareAge(r.txn, other.txn), cmp.Compare(r.number, other.number))
}

// An obstacle is an attempt that is in the way of a lock, from some timestamp
// on. The zero obstacle is none.
type obstacle struct {
	txn     *txn
	from    clock.Timestamp
	waiters *line
}

// writer returns the first write lock of another attempt on any of want.
func (k *key) writer(t *txn, want intervals.Set) obstacle {
	for holder, span := range k.writers.Blockers(t, locks.Write, want) {
		return obstacle{holder, span.Lo, &holder.waiters}
	}
	return obstacle{}
}

// writable returns the part of want that no other attempt has locked, and one that has.
func (k *key) writable(t *txn, want intervals.Set) (free intervals.Set, in obstacle) {
	if free, in = want, k.writer(t, want); in.txn != nil {
		free = k.writers.Available(t, locks.Write, want)
	}
	for _, rs := range k.readers {
		if h := rs.furthest(t); h != nil && want.Overlaps(rs.version+1, h.upTo) {
			free, in = free.Without(rs.version+1, h.upTo), cmp.Or(in, obstacle{h.txn, rs.version + 1, &h.txn.waiters})
		}
	}
	return free, in
}

// olderWaiter returns a request that r must not overtake, so that the oldest
// gets through. It prefers the one just ahead, so that a queue moves up one by one.
func (k *key) olderWaiter(r *request, mode locks.Mode, want intervals.Set) obstacle {
	if k.waiting == nil || r.txn == nil || r.txn.held[k] != nil {
		return obstacle{}
	}
	for _, theirs := range [...]locks.Mode{locks.Write, locks.Read} {
		older := k.waiting[theirs][:k.waiting[theirs].Rank(r)]
		if len(older) == 0 || mode == locks.Read && theirs == locks.Read {
			continue
		}
		for _, other := range [...]*request{older[len(older)-1], older[0]} {
			if !other.want.Intersect(want).Empty() {
				return obstacle{other.txn, other.want.Min(), &other.followers}
			}
		}
	}
	return obstacle{}
}

// wait has r try again when an obstacle has moved. It returns false.
func (s *server) wait(r *request, k *key, mode locks.Mode, want intervals.Set, in obstacle) bool {
	t := r.txn
	// Of those who have read a version and would replace it, only one can commit.
	var rival *request
	if mode == locks.Write && t.held[k] != nil && t.held[k].with != nil {
		r.upgrades, rival = t.held[k].with, t.held[k].with.upgrader
	}
	if rival != nil && rival.Compare(r) < 0 || t != nil && t.wounded && compareAge(in.txn, t) < 0 && in.txn.state != deciding {
		r.upgrades = nil
		return s.conflict(r, k, "it gave way to an older transaction at key %q")
	}
	if r.number == 0 {
		s.waits++
		r.number = s.waits
	}
	r.key, r.mode, r.want, r.since, r.behind = k, mode, want, s.p.Now(), in.waiters
	r.behind.Add(r)
	r.call.OnCancel = func() { s.stopWaiting(r) }
	if t == nil {
		return false
	}
	if t.waiting = r; k.waiting == nil {
		k.waiting = new([2]line)
	}
	if k.waiting[mode].Add(r); r.upgrades != nil {
		r.upgrades.upgrader = r
	}
	if compareAge(t, in.txn) < 0 {
		s.wound(in.txn)
	}
	if rival != nil {
		s.wake(rival)
	}
	return false
}

// oldestWaiter returns the request that wounds t if any does, or nil.
func (t *txn) oldestWaiter() *request {
	for _, r := range t.waiters {
		if r.txn != nil {
			return r
		}
	}
	return nil
}

func (s *server) wound(t *txn) {
	if now := s.p.Now(); t.session != nil && t.state != deciding && now.Sub(t.told) >= woundAgain {
		s.wounds++
		t.told = now
		t.session.Push(&wire.Reply{Result: &wire.Reply_Wound{Wound: t.id.Txn()}})
		s.yield(t)
	}
}

func (s *server) yield(t *txn) {
	if !t.wounded {
		if t.wounded = true; t.waiting != nil {
			s.wake(t.waiting)
		}
	}
}

func (s *server) stopWaiting(r *request) {
	if r.key != nil {
		r.leave()
		s.wake(r.followers...)
	}
}

func (r *request) leave() {
	if r.behind.Remove(r); r.txn != nil {
		r.key.waiting[r.mode].Remove(r)
		r.txn.waiting = nil
	}
	if r.upgrades != nil && r.upgrades.upgrader == r {
		r.upgrades.upgrader = nil
	}
	r.key, r.behind, r.upgrades, r.call.OnCancel = nil, nil, nil, nil
}

// wake has requests try again, if they are still waiting. What they wake in turn
// comes after, so the stack stays shallow.
func (s *server) wake(requests ...*request) {
	if s.woken = append(s.woken, requests...); s.draining {
		return
	}
	for s.draining = true; len(s.woken) > 0; s.woken = s.woken[1:] {
		r := s.woken[0]
		if k, mode := r.key, r.mode; k != nil {
			r.leave()
			if s.advance(r); r.key != k || r.mode != mode {
				s.woken = append(s.woken, r.followers...)
			}
		}
	}
	s.woken, s.draining = nil, false
}
