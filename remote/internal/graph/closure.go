package graph

// The closure phase. The paper pushes graphs along the edges. Here a partition
// asks for the parts that it lacks, since a graph that is pushed late would
// bring back what has been pruned, and one that is lost would never come again.

import (
	"maps"
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const (
	// arrivalTimeout is how long a partition that is asked about a transaction
	// waits for it. Then its client is taken to have died while submitting, and
	// the partition aborts it.
	arrivalTimeout = time.Second

	// linger is how long a verdict stays in memory once it may be forgotten. That
	// spares a late question the time-out.
	linger = 2 * time.Second
)

type closure struct {
	asking     map[need]func()    // our questions, and how to cancel them
	asked      map[wire.ID]*asked // others', which cannot be answered yet
	recent     map[wire.ID]*wire.Verdict
	remembered protocol.Ageing[wire.ID]
}

type asked struct {
	since time.Time
	calls []*protocol.Call
}

// progress advances every undecided transaction.
func (s *server) progress() { s.advance(slices.Collect(maps.Keys(s.undecided))...) }

// advance decides those of some transactions that are closed, and asks for what
// the others lack. They share one walk, since a crowd on a key shares its
// predecessors. What is closed holds nothing up, so deciding it closes no other.
func (s *server) advance(ids ...wire.ID) {
	var complete, lacking []*vertex
	for _, id := range ids {
		if v := s.graph[id]; v.complete() {
			complete = append(complete, v)
		} else {
			s.inquireAbout(v) // until then its predecessors can wait, and they may be many
		}
	}
	all := pred(complete...)
	for _, v := range all {
		if s.inquireAbout(v) {
			lacking = append(lacking, v)
		}
	}
	unclosed := reach(lacking, all)
	for _, v := range complete {
		if !unclosed[v] && !v.decided {
			s.adopt(v.id, decide(pred(v)))
		}
	}
}

// changed advances what can have been closed by news of a transaction, which
// may have come alone or with news of others.
func (s *server) changed(id wire.ID, alone bool) {
	if v := s.graph[id]; !alone || v != nil && v.successors > 0 {
		s.progress()
	} else if s.undecided[id] != nil {
		s.advance(id)
	}
}

// inquireAbout asks for the parts that v lacks, and reports whether there are any.
func (s *server) inquireAbout(v *vertex) (lacks bool) {
	for _, partition := range v.partitions {
		if v.parts[partition] == nil {
			s.inquire(need{v.id, partition})
			lacks = true
		}
	}
	return lacks
}

func (s *server) inquire(n need) {
	if s.asking[n] != nil {
		return
	}
	s.asking[n] = s.p.Call(int(n.partition), n.id.Request(&wire.Request_GraphAsk{GraphAsk: new(wire.Empty)}), func(reply *wire.Reply) {
		delete(s.asking, n)
		if verdict := reply.GetVerdict(); verdict != nil {
			s.hear(n.id, verdict)
			return
		}
		parts := reply.GetGraph().GetParts()
		s.graph.merge(parts...)
		s.changed(n.id, len(parts) == 1)
	})
}

// adopt takes a component out of the graph, and applies its verdict to those of
// its transactions that are undecided here.
func (s *server) adopt(id wire.ID, verdict *wire.Verdict) {
	for member, own := range outcomes(id, verdict) {
		s.graph.remove(member)
		if t := s.undecided[member]; t != nil {
			if !own.Committed && len(own.Dropped) > 0 {
				s.cycles++
			}
			s.apply(t, own)
		}
	}
}

// hear takes a verdict that another partition has stored.
func (s *server) hear(id wire.ID, verdict *wire.Verdict) {
	if s.graph[id] != nil && !s.graph[id].decided || len(verdict.Kept) > 0 {
		s.adopt(id, verdict)
		s.changed(id, len(verdict.Kept) == 0)
	}
	if !verdict.Committed && !s.objects.Has(id) {
		s.remember(id, verdict) // in case the transaction has yet to arrive
	}
}

func (s *server) remember(id wire.ID, verdict *wire.Verdict) {
	if s.recent[id] == nil {
		s.recent[id] = verdict
		s.remembered.Add(s.p.Now(), id)
		s.answerAsked(id)
	}
}

// ask answers with this partition's part of a transaction, and what it knows of
// the predecessors; or with the verdict.
func (s *server) ask(call *protocol.Call) {
	id := call.ID()
	switch t := s.undecided[id]; {
	case t != nil && t.durable:
		call.Reply(&wire.Reply{Result: &wire.Reply_Graph{Graph: s.predecessors(t)}})
	case t == nil && s.objects.Has(id):
		s.objects.Await(call)
	case t == nil && s.recent[id] != nil:
		call.Reply(s.recent[id].Reply())
	default:
		if s.asked[id] == nil {
			s.asked[id] = &asked{since: s.p.Now()}
		}
		s.asked[id].calls = append(s.asked[id].calls, call)
	}
}

func (s *server) predecessors(t *txn) *wire.Graph {
	g, size := &wire.Graph{Parts: []*wire.GraphPart{t.Part}}, 0
	for _, v := range pred(s.graph[t.id]) {
		for partition, part := range v.parts {
			if own := s.undecided[v.id]; part == t.Part || partition == s.site && own != nil && !own.durable {
				continue
			}
			if size += part.SizeVT(); size > maxPart {
				return g // the asker will ask for the rest
			}
			g.Parts = append(g.Parts, part)
		}
	}
	return g
}

func (s *server) answerAsked(id wire.ID) {
	if a := s.asked[id]; a != nil {
		delete(s.asked, id)
		for _, call := range a.calls {
			s.ask(call)
		}
	}
}

func (s *server) tickClosure(now time.Time) {
	for id, a := range s.asked {
		if s.undecided[id] == nil && now.Sub(a.since) > arrivalTimeout {
			delete(s.asked, id)
			for _, call := range a.calls {
				s.objects.Resolve(call)
			}
		}
	}
	for n, cancel := range s.asking {
		if v := s.graph[n.id]; v == nil || v.decided {
			cancel()
			delete(s.asking, n)
		}
	}
	for id := range s.remembered.Before(now.Add(-linger)) {
		delete(s.recent, id)
	}
}
