package graph

// The certification and commitment phases of Algorithm 2.

import (
	"slices"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A transaction is aborted if its edges would take more than about maxPart bytes,
// or if this much is undecided already, as when another partition is down.
const (
	maxPart           = 8 << 10
	maxUndecided      = 4096
	maxUndecidedBytes = 128 << 20
)

// submit delivers a transaction. Only its home answers with the verdict.
func (s *server) submit(call *protocol.Call, m *wire.GraphSubmit) {
	id := call.ID()
	if len(m.Partitions) == 0 {
		s.certifyReads(call, m)
		return
	}
	refusal := s.objects.Admit(id)
	if s.recent[id] != nil && refusal == nil {
		refusal = wire.Fail(wire.Code_CONFLICT, "another transaction has written what it read")
	}
	if s.undecided[id] != nil {
		refusal = wire.Fail(wire.Code_REFUSED, "the attempt has been submitted already")
	}
	if refusal != nil {
		call.Reply(refusal)
		return
	}

	s.position++
	part, fits := s.partOf(id, m)
	t := &txn{GraphDelivered: &wire.GraphDelivered{Submit: m, Part: part, Position: s.position}, id: id}
	alone := len(m.Partitions) == 1 && len(part.Predecessors) == 0
	full := len(s.undecided) >= maxUndecided || s.undecidedBytes > maxUndecidedBytes
	switch {
	case !fits || full && !alone || s.stale(m) != nil || s.turns.Hinders(id, m.Reads, m.Changes) != nil:
		s.conflicts++
		s.apply(t, &wire.Verdict{Partitions: m.Partitions})
		s.graph.remove(id)
		s.changed(id, true)
	case alone:
		s.lock(t)
		s.apply(t, &wire.Verdict{Committed: true})
	default:
		t.stored = true
		s.p.Write([]*wire.Change{store.Put(store.Undecided+id.Key(), t.GraphDelivered), positionMark.Put(t.Position)}, func() {
			t.durable, s.durable = true, max(s.durable, t.Position)
			s.answerAsked(id)
		})
		s.enter(t)
		s.changed(id, true)
	}
	if s.isHome(t) {
		s.objects.Await(call)
	} else {
		call.Reply(new(wire.Reply))
	}
}

func (s *server) isHome(t *txn) bool { return t.Submit.Partitions[0] == s.site }

// partOf is lines 25 to 28. A transaction that has been decided needs no edge:
// it was closed before this one was delivered, so the two are on no cycle.
func (s *server) partOf(id wire.ID, m *wire.GraphSubmit) (part *wire.GraphPart, fits bool) {
	part = &wire.GraphPart{Txn: id.Txn(), Partition: s.site, Partitions: m.Partitions}
	var (
		seen   map[*txn]bool
		weight int
	)
	for _, c := range m.Changes {
		k := s.keys[string(c.Key)]
		if k == nil {
			continue
		}
		for _, u := range k.users {
			if u.decided || seen[u.txn] {
				continue
			}
			if seen == nil {
				seen = map[*txn]bool{}
			}
			seen[u.txn], weight = true, weight+32+2*len(u.Submit.Partitions)
			part.Predecessors = append(part.Predecessors, &wire.GraphEdge{Txn: u.id.Txn(), Partitions: u.Submit.Partitions})
		}
	}
	return part, weight <= maxPart
}

func (s *server) enter(t *txn) {
	s.lock(t)
	t.weight = t.SizeVT()
	s.undecided[t.id], s.undecidedBytes = t, s.undecidedBytes+t.weight
	if v := s.graph[t.id]; v != nil && v.decided {
		v.decided, v.parts = false, map[uint32]*wire.GraphPart{} // its abort came first, and must be asked for again
	}
	s.graph.merge(t.Part)
}

// lock gives a transaction its read and intention-to-write locks, which all share.
func (s *server) lock(t *txn) {
	add := func(name []byte, writes bool) {
		k := s.key(name)
		k.users, t.keys = append(k.users, use{t, writes}), append(t.keys, k)
	}
	for _, name := range t.Submit.Reads {
		add(name, false)
	}
	for _, c := range t.Submit.Changes {
		add(c.Key, true)
	}
}

func (s *server) unlock(t *txn) {
	for _, k := range t.keys {
		k.users = slices.DeleteFunc(k.users, func(u use) bool { return u.txn == t })
	}
	for _, k := range t.keys {
		waiting := k.waiting
		k.waiting = nil
		for _, r := range waiting {
			s.resume(r)
		}
		if len(k.users) == 0 && k.item == missingItem {
			delete(s.keys, k.name)
		}
	}
}

// apply is lines 38 to 41. A write is dropped if a later one has been applied.
func (s *server) apply(t *txn, verdict *wire.Verdict) {
	t.decided, s.undecidedBytes = true, s.undecidedBytes-t.weight
	delete(s.undecided, t.id)
	records := []*wire.Change{positionMark.Put(s.position)}
	if t.stored {
		records = append(records, store.Delete(store.Undecided+t.id.Key()))
	}
	var changes []*wire.Change
	for _, c := range t.Submit.Changes {
		if verdict.Committed && t.Position >= s.key(c.Key).stored {
			s.key(c.Key).stored, changes = t.Position, append(changes, c)
			records = append(records, protocol.PutValue(c.Key, c.Item(t.Position)))
		}
	}
	others := slices.DeleteFunc(slices.Clone(verdict.Partitions), func(p uint32) bool { return p == s.site })
	decision := &wire.Decision{Verdict: verdict, Participants: others, Claimed: s.isHome(t)}
	s.objects.Decide(t.id, decision, records, func() {
		s.durable = max(s.durable, t.Position)
		for _, c := range changes {
			k := s.key(c.Key)
			if k.item = c.Item(t.Position); c.Delete {
				s.deleted.Add(s.p.Now(), deletion{k, k.item})
			}
			s.watchers.Wake(c.Key, news)
		}
		s.unlock(t)
		if len(t.Submit.Partitions) > 1 || t.stored {
			s.remember(t.id, verdict)
		}
	})
	s.answerAsked(t.id)
}
