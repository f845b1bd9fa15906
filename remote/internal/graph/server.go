package graph

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/commitment"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const positionMark protocol.Mark = "position"

type server struct {
	p        protocol.Partition
	site     uint32
	objects  *commitment.Objects
	watchers protocol.Watchers
	turns    *protocol.Turns
	keys     map[string]*key
	deleted  protocol.Ageing[deletion]

	position, durable int64 // in the partition's order: the last given out, and stored
	purged            int64 // no deletion after this has been forgotten

	graph          graph
	undecided      map[wire.ID]*txn
	undecidedBytes int
	closure

	conflicts, cycles int64
}

type key struct {
	name    string
	item    *wire.Item // its stamp is its writer's position
	stored  int64      // the position of the last write that was sent to the store
	users   []use      // delivered, and not yet aborted or installed
	waiting []*read
}

// A deletion is the version that a key got when it was deleted.
type deletion struct {
	key  *key
	item *wire.Item
}

type use struct {
	*txn
	writes bool
}

// A txn is a transaction that this partition has delivered.
type txn struct {
	*wire.GraphDelivered
	id      wire.ID
	keys    []*key
	weight  int
	stored  bool // it has a record as undecided
	durable bool
	decided bool
}

var missingItem = new(wire.Item)

func open(p protocol.Partition) (protocol.Server, error) {
	s := &server{p: p, turns: protocol.NewTurns(p), site: uint32(p.Index()), keys: map[string]*key{}, graph: graph{}, undecided: map[wire.ID]*txn{}}
	s.closure = closure{asking: map[need]func(){}, asked: map[wire.ID]*asked{}, recent: map[wire.ID]*wire.Verdict{}}
	var errs [4]error
	s.objects, errs[0] = commitment.Load(p, func(id wire.ID) bool { return s.undecided[id] == nil })
	s.position, errs[1] = positionMark.Load(p)
	s.durable, s.purged = s.position, s.position
	errs[2] = protocol.Load(p, store.Values, func(name string, it *wire.Item) {
		s.keys[name] = &key{name: name, item: it, stored: it.Stamp}
		if !it.Exists {
			s.deleted.Add(p.Now(), deletion{s.keys[name], it})
		}
	})
	errs[3] = protocol.LoadByTxn(p, store.Undecided, func(id wire.ID, m *wire.GraphDelivered) {
		s.enter(&txn{GraphDelivered: m, id: id, stored: true, durable: true})
	})
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	// A crash may have come between the records of one component's verdicts.
	for id, verdict := range maps.Collect(s.objects.Verdicts()) {
		s.adopt(id, verdict)
	}
	s.progress()
	return s, nil
}

func (s *server) Handle(call *protocol.Call) bool {
	switch op := call.Op.(type) {
	case *wire.Request_GraphRead:
		s.read(call, op.GraphRead)
	case *wire.Request_GraphSubmit:
		s.submit(call, op.GraphSubmit)
	case *wire.Request_GraphAsk:
		s.ask(call)
	case *wire.Request_Finish:
		s.hear(call.ID(), op.Finish)
		s.p.WriteLater(nil, func() { call.Reply(new(wire.Reply)) })
	case *wire.Request_Turn:
		s.turns.Handle(call)
	case *wire.Request_Watch:
		s.watchers.AddUnlessChanged(call, s.newest, news)
	default:
		return s.objects.Handle(call)
	}
	return true
}

func news([]byte) *wire.Reply { return new(wire.Reply) }

func (s *server) newest(name []byte) *wire.Item {
	if k := s.keys[string(name)]; k != nil {
		return k.item
	}
	return missingItem
}

func (s *server) key(name []byte) *key {
	k := s.keys[string(name)]
	if k == nil {
		k = &key{name: string(name), item: missingItem}
		s.keys[k.name] = k
	}
	return k
}

func (s *server) Tick() {
	s.objects.Tick()
	s.turns.Tick()
	now := s.p.Now()
	s.tickClosure(now)
	s.graph.prune(slices.Collect(maps.Keys(s.undecided)))
	s.purge(now)
}

// purge forgets deletions once no earlier write can land after them. That makes
// every earlier read of a missing key stale, so each must outlast those attempts.
func (s *server) purge(now time.Time) {
	for d := range s.deleted.Before(now.Add(-s.p.Settings().Retention())) {
		switch k := d.key; {
		case k.item != d.item:
		case len(k.users) > 0:
			s.deleted.Add(now, d)
		default:
			s.purged = max(s.purged, k.item.Stamp)
			delete(s.keys, k.name)
			s.p.WriteLater([]*wire.Change{store.Delete(store.Values + k.name)}, nil)
		}
	}
}

func (s *server) Figures(figures map[string]int64) {
	s.objects.Figures(figures)
	figures["keys"] = int64(len(s.keys))
	figures["transactions"] = int64(len(s.undecided))
	figures["graph_vertices"] = int64(len(s.graph))
	figures["turns"] = int64(s.turns.Len())
	figures["watched_keys"] = int64(s.watchers.Len())
	figures["conflicts_total"] = s.conflicts
	figures["cycle_aborts_total"] = s.cycles
}

// Hangup leaves the transactions alone: none needs its client once it is submitted.
func (s *server) Hangup(session protocol.Session) { s.turns.Hangup(session) }

func (s *server) Close() { s.turns.Close() }
