package mvtl

// Algorithm 13's messages for read and write locks. A request takes its locks
// in order, and after a wait goes on from where it was.

import (
	"cmp"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// farFuture is how far ahead a timestamp may be. It is wide so that a wrong
// clock stops nothing, and finite so that one request cannot use up the timeline.
const farFuture = 365 * 24 * time.Hour

func (s *server) tooFar(ts clock.Timestamp) bool { return ts > s.now().Add(farFuture) }

func farAhead() *wire.Reply {
	return wire.Fail(wire.Code_REFUSED, "the timestamps are missing, or over a year ahead of this node's clock")
}

type request struct {
	*wire.MvtlLock
	call       *protocol.Call
	txn        *txn // nil for a snapshot, which keeps no locks
	candidates intervals.Set
	written    int // how many of Writes are locked
	items      []*wire.Item
	budget     wire.Budget
	full       bool
	needs      int64 // the last commit that made one of the items, as in a version

	// While it waits.
	key       *key
	mode      locks.Mode
	want      intervals.Set
	since     time.Time
	number    int64    // tells snapshots apart
	behind    *line    // that it is in
	followers line     // those who must not overtake it
	upgrades  *readers // whose version it would replace, if it is one of them
}

func (s *server) lock(call *protocol.Call, m *wire.MvtlLock) {
	t, refusal := s.join(call, m)
	if refusal != nil {
		call.Reply(refusal)
		return
	}
	t.wounded = t.wounded || m.Wounded
	if m.Relock {
		s.unlockWrites(t)
	}
	s.begin(&request{MvtlLock: m, call: call, txn: t, candidates: setOf(m.Candidates)})
}

func (s *server) snapshot(call *protocol.Call, m *wire.MvtlSnapshot) {
	read := &wire.MvtlLock{Reads: m.Reads, Below: m.Timestamp, UpTo: m.Timestamp, ReadWait: uint32(policies.Wait)}
	s.begin(&request{MvtlLock: read, call: call, candidates: intervals.Point(clock.Timestamp(m.Timestamp))})
}

func (s *server) begin(r *request) {
	highest := clock.Timestamp(r.Safe)
	for _, set := range []intervals.Set{r.candidates, setOf(r.WriteTimestamps), intervals.Point(clock.Timestamp(r.UpTo))} {
		for span := range set.All() {
			for _, end := range [...]clock.Timestamp{span.Lo, span.Hi} {
				if end != clock.Infinity {
					highest = max(highest, end)
				}
			}
		}
	}
	switch {
	case r.candidates.Empty() || s.tooFar(max(highest, r.candidates.Min())):
		r.call.Reply(farAhead())
	case r.Queue:
		s.enqueue(r)
	default:
		s.advance(r)
	}
}

// advance takes the locks that r still needs, until it must wait or can be answered.
func (s *server) advance(r *request) {
	if r.candidates = r.candidates.Clip(s.floor+1, clock.Infinity); r.candidates.Empty() {
		refusal := wire.Fail(wire.Code_EXPIRED, "its timestamps have been purged")
		refusal.After = int64(s.floor)
		r.call.Reply(refusal)
		return
	}
	if len(r.Writes) > 0 {
		r.candidates = r.candidates.Intersect(setOf(r.WriteTimestamps))
	}
	for ; r.written < len(r.Writes); r.written++ {
		if !s.writeLock(r, s.key(r.Writes[r.written])) {
			return
		}
	}
	for len(r.items) < len(r.Reads) && !r.full {
		if !s.readLock(r, s.key(r.Reads[len(r.items)])) {
			return
		}
	}
	s.grant(r)
}

// writeLock reports whether r can go on. If not, it is waiting or has been answered.
func (s *server) writeLock(r *request, k *key) bool {
	wait, want := policies.Waiting(r.WriteWait), k.unfrozen(r.candidates)
	free, in := k.writable(r.txn, want)
	if wait == policies.Wait {
		in = cmp.Or(k.olderWaiter(r, locks.Write, want), in)
	}
	if in.txn != nil && mustWait(wait, free) {
		return s.wait(r, k, locks.Write, want, in)
	}
	if free.Empty() {
		return s.conflict(r, k, "another transaction has read or locked key %q")
	}
	k.writers.Acquire(r.txn, locks.Write, free)
	r.txn.hold(k)
	r.candidates = free
	return true
}

// readLock is like writeLock.
func (s *server) readLock(r *request, k *key) bool {
	i := k.before(min(clock.Timestamp(r.Below), r.candidates.Max()))
	if i < 0 {
		return s.conflict(r, k, "the version of key %q has been purged")
	}
	if r.txn == nil && k.last(i) < r.candidates.Max() {
		// A snapshot at the very timestamp of a version comes just after it.
		r.add(k.versions[i+1])
		return true
	}
	v, wait := k.versions[i], policies.Waiting(r.ReadWait)
	left := r.candidates.Clip(v.ts()+1, min(clock.Timestamp(r.UpTo), k.last(i)))
	if !left.Empty() {
		want := intervals.Range(v.ts()+1, left.Max())
		// Or a stream of readers would keep a writer waiting for ever.
		var ahead obstacle
		if wait == policies.Wait || wait == policies.WaitIfEmpty {
			ahead = k.olderWaiter(r, locks.Read, want)
		}
		for _, in := range [...]obstacle{ahead, k.writer(r.txn, want)} {
			if in.txn == nil {
				continue
			}
			if left = left.Clip(clock.Zero, in.from-1); mustWait(wait, left) {
				return s.wait(r, k, locks.Read, want, in)
			}
		}
	}
	if left.Empty() {
		return s.conflict(r, k, "another transaction has written or locked key %q")
	}
	if r.txn == nil {
		s.freeze(k, v.ts(), left.Max())
	} else {
		k.lockRead(r.txn, v.ts(), left.Max())
	}
	r.candidates = left
	r.add(v)
	return true
}

func (r *request) add(v version) {
	r.items, r.full, r.needs = append(r.items, v.Item), !r.budget.Spend(v.Item), max(r.needs, v.commit)
}

func mustWait(wait policies.Waiting, left intervals.Set) bool {
	return wait == policies.Wait || wait == policies.WaitIfEmpty && left.Empty()
}

func (s *server) conflict(r *request, k *key, why string) bool {
	s.conflicts++
	refusal := wire.Fail(wire.Code_CONFLICT, why, k.name)
	refusal.After = int64(max(k.newest().frozenTo(), s.floor))
	r.call.Reply(refusal)
	return false
}

func (s *server) freeze(k *key, read, upTo clock.Timestamp) {
	k.freeze(read, upTo)
	s.latest = max(s.latest, upTo)
}

// grant answers a request that has all its locks, once they would outlive the
// leader and, unless it has queued, once what it has read would too.
func (s *server) grant(r *request) {
	safe := clock.Timestamp(r.Safe)
	if len(r.items) > 0 && !endless(r.candidates) {
		safe = r.candidates.Max()
	}
	r.candidates = fewRanges(r.candidates)
	if t := r.txn; t != nil {
		unread := weighLocks(r.Reads[len(r.items):]) // they did not fit, and will be asked for again
		t.weight -= unread
		t.session.Free(unread)
		t.safe, t.needs = max(t.safe, safe), max(t.needs, r.needs)
		if safe = t.safe; r.Confirm {
			r.needs = t.needs
		}
	}
	answer := func() {
		locked := &wire.MvtlLocked{Candidates: ends(r.candidates), Items: r.items, Safe: int64(safe), Unconfirmed: s.unwritten.has(r.needs)}
		if locked.Unconfirmed {
			s.earlyReads++
		}
		r.call.Reply(&wire.Reply{Result: &wire.Reply_MvtlLocked{MvtlLocked: locked}})
	}
	switch {
	case len(r.Changes) > 0:
		s.horizon.cover(safe, func() {})
		s.prepare(r, answer) // whose write comes after all that it needs
	case r.Queue || !s.unwritten.has(r.needs):
		s.horizon.cover(safe, answer)
	default:
		s.unwritten.await(r.needs, func() { s.horizon.cover(safe, answer) })
	}
}
