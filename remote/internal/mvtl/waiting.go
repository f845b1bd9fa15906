package mvtl

// Deadlocks, by wound-wait with the wound put off. An attempt that an older one
// waits for is told so, and from then on gives up rather than wait for an older
// one itself. The youngest in any cycle is in just that position, on whichever
// partitions the cycle lies. An attempt that need not wait is never aborted.

import (
	"cmp"
	"slices"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/policies"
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

// obstacles returns the attempts in the way of a lock, and the first timestamp
// at which one is. A newcomer that can wait does not overtake an older waiter,
// so the oldest gets through.
func (k *key) obstacles(t *txn, mode locks.Mode, want intervals.Set, wait policies.Waiting) (inTheWay []*txn, from clock.Timestamp) {
	from = clock.Infinity
	for holder, span := range k.locks.Blockers(t, mode, want) {
		inTheWay, from = append(inTheWay, holder), min(from, span.Lo)
	}
	if len(inTheWay) > 0 || len(k.waiting) == 0 || wait != policies.Wait || t == nil || t.held[k] != nil {
		return inTheWay, from
	}
	for _, r := range k.waiting {
		excludes := (mode == locks.Write || r.mode == locks.Write) && !r.want.Intersect(want).Empty()
		if excludes && r.txn != nil && compareAge(r.txn, t) < 0 {
			return []*txn{r.txn}, want.Min()
		}
	}
	return nil, from
}

// wait has r try again when k's locks or waiters change. It returns false.
func (s *server) wait(r *request, k *key, mode locks.Mode, want intervals.Set, inTheWay []*txn) bool {
	t := r.txn
	older := func(other *txn) bool { return compareAge(other, t) < 0 && other.state != deciding }
	if t != nil && t.wounded && slices.ContainsFunc(inTheWay, older) {
		return s.conflict(r, k, "it gave way to an older transaction at key %q")
	}
	if r.since.IsZero() {
		s.waits++
	}
	r.key, r.mode, r.want, r.since = k, mode, want, s.p.Now()
	k.waiting = append(k.waiting, r)
	r.call.OnCancel = func() { s.stopWaiting(r) }
	if t == nil {
		return false
	}
	t.waiting = r
	for _, other := range inTheWay {
		if compareAge(t, other) < 0 {
			s.wound(other)
		}
	}
	return false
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
			s.wake(t.waiting.key)
		}
	}
}

func (s *server) stopWaiting(r *request) {
	if k := r.key; k != nil {
		k.waiting = slices.DeleteFunc(k.waiting, func(other *request) bool { return other == r })
		r.leave()
		s.wake(k)
	}
}

func (r *request) leave() {
	r.key, r.call.OnCancel = nil, nil
	if r.txn != nil {
		r.txn.waiting = nil
	}
}

// wake has a key's waiters try again, the oldest first. What they wake in turn
// comes after, so the stack stays shallow.
func (s *server) wake(k *key) {
	if len(k.waiting) == 0 && !s.draining {
		return
	}
	if s.woken = append(s.woken, k); s.draining {
		return
	}
	for s.draining = true; len(s.woken) > 0; s.woken = s.woken[1:] {
		k := s.woken[0]
		waiting := k.waiting
		k.waiting = nil
		slices.SortStableFunc(waiting, func(a, b *request) int { return compareAge(a.txn, b.txn) })
		for _, r := range waiting {
			r.leave()
			s.advance(r)
		}
	}
	s.woken, s.draining = nil, false
}
