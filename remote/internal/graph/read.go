package graph

// The initial execution takes no locks, so that a client which dies holds nothing.

import (
	"slices"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type read struct {
	*wire.GraphRead
	call *protocol.Call
	upTo int64 // it waits for the writers up to this position
	next int
}

// overwriters yields the transactions that would replace k's version if they commit.
func (k *key) overwriters(yield func(*txn) bool) {
	for _, u := range k.users {
		if u.writes && u.Position > k.item.Stamp && !yield(u.txn) {
			return
		}
	}
}

// firstOverwriter returns the position of the earliest, or zero.
func (k *key) firstOverwriter() (position int64) {
	if k != nil {
		for t := range k.overwriters {
			if position == 0 || t.Position < position {
				position = t.Position
			}
		}
	}
	return position
}

// read waits for the writers that were delivered before it, which may have told
// their clients that they committed. Later ones cannot starve it.
func (s *server) read(call *protocol.Call, m *wire.GraphRead) {
	s.resume(&read{GraphRead: m, call: call, upTo: s.position})
}

func (s *server) resume(r *read) {
	for ; r.next < len(r.Reads); r.next++ {
		k := s.keys[string(r.Reads[r.next])]
		if first := k.firstOverwriter(); first != 0 && first <= r.upTo {
			k.waiting = append(k.waiting, r)
			r.call.OnCancel = func() { k.waiting = slices.DeleteFunc(k.waiting, func(other *read) bool { return other == r }) }
			return
		}
	}
	result, budget := &wire.GraphItems{Settled: s.p.Leased()}, wire.Budget(0)
	for _, name := range r.Reads {
		it, first := s.newest(name), s.keys[string(name)].firstOverwriter()
		if !it.Exists {
			// The key's next write will have a higher stamp than this, and no deletion
			// that is purged soon will.
			if it = (&wire.Item{Stamp: s.durable}); first != 0 {
				it.Stamp = min(it.Stamp, first-1)
			}
		}
		result.Items, result.Settled = append(result.Items, it), result.Settled && first == 0
		if !budget.Spend(it) {
			break
		}
	}
	r.call.Reply(&wire.Reply{Result: &wire.Reply_GraphItems{GraphItems: result}})
}

// stale is line 23 of Algorithm 2. It returns a key whose read is preceded by a
// write that it did not see, or nil.
func (s *server) stale(m *wire.GraphSubmit) []byte {
	for i, name := range m.Reads {
		written := s.newest(name).Stamp
		if written == 0 {
			written = s.purged
		}
		if written > m.Stamps[i] || s.keys[string(name)].firstOverwriter() != 0 {
			return name
		}
	}
	return nil
}

// certifyReads is for a transaction that only reads. If its reads are current at
// every partition once it has made them all, then whatever overwrites them closes
// after whatever it read from, and it is on no cycle. So it needs no edges.
func (s *server) certifyReads(call *protocol.Call, m *wire.GraphSubmit) {
	if name := s.stale(m); name != nil {
		s.conflicts++
		call.Reply(wire.Fail(wire.Code_CONFLICT, "another transaction has written key %q", name))
		return
	}
	s.p.Write(nil, func() { call.Reply(new(wire.Reply)) }) // or a later leader might know better
}
