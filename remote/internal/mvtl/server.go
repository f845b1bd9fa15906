package mvtl

import (
	"errors"
	"slices"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/remote/internal/commitment"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type server struct {
	p         protocol.Partition
	objects   *commitment.Objects
	watchers  protocol.Watchers
	turns     *protocol.Turns
	horizon   horizon
	unwritten unwritten
	queues    map[string]*queue
	keys      map[string]*key
	txns      map[wire.ID]*txn

	floor   clock.Timestamp
	latest  clock.Timestamp                  // of any version or frozen lock
	floors  protocol.Ageing[clock.Timestamp] // the floors to come
	touched protocol.Ageing[*key]            // those that may have something to purge

	woken    []*request // that are to try again
	draining bool

	conflicts, earlyReads, waits, wounds int64
}

func open(p protocol.Partition) (protocol.Server, error) {
	s := &server{p: p, turns: protocol.NewTurns(p), queues: map[string]*queue{}, keys: map[string]*key{}, txns: map[wire.ID]*txn{}, horizon: horizon{p: p}}
	var errs [4]error
	s.objects, errs[0] = commitment.Load(p, s.abandon)
	s.floor, errs[1] = s.horizon.load()
	// Only the newest versions are stored, so the floor must be above them all.
	errs[2] = protocol.Load(p, store.Values, func(name string, it *wire.Item) {
		k := &key{name: name, versions: []version{{Item: it}}, stored: clock.Timestamp(it.Stamp)}
		s.keys[name], s.floor = k, max(s.floor, k.stored)
		if !it.Exists {
			s.touch(k)
		}
	})
	errs[3] = protocol.LoadByTxn(p, store.Undecided, s.recoverPrepared)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	// Or the first commits would be ahead of the clocks, and out of real-time order.
	if ahead := time.Duration(s.floor - s.now()); ahead <= horizonLead+2*maxLead {
		p.Sleep(ahead)
	}
	return s, nil
}

func (s *server) now() clock.Timestamp { return clock.Timestamp(s.p.Now().UnixNano()) }

func (s *server) Handle(call *protocol.Call) bool {
	switch op := call.Op.(type) {
	case *wire.Request_MvtlLock:
		s.lock(call, op.MvtlLock)
	case *wire.Request_MvtlSnapshot:
		s.snapshot(call, op.MvtlSnapshot)
	case *wire.Request_MvtlCommit:
		s.commit(call, op.MvtlCommit)
	case *wire.Request_MvtlJoint:
		s.commitJointly(call, op.MvtlJoint)
	case *wire.Request_MvtlStage:
		s.stage(call, op.MvtlStage)
	case *wire.Request_MvtlPoll:
		s.vote(call)
	case *wire.Request_Finish:
		if slices.ContainsFunc(op.Finish.Stamp, func(ts int64) bool { return s.tooFar(clock.Timestamp(ts)) }) {
			call.Reply(farAhead())
			break
		}
		s.finish(call.ID(), op.Finish)
		s.p.WriteLater(nil, func() { call.Reply(new(wire.Reply)) })
	case *wire.Request_MvtlRelease:
		s.release(call.ID(), op.MvtlRelease)
	case *wire.Request_MvtlYield:
		if t := s.txns[call.ID()]; t != nil {
			s.yield(t)
		}
	case *wire.Request_Turn:
		s.turns.Handle(call)
	case *wire.Request_Watch:
		s.watchers.AddUnlessChanged(call, s.newest, s.news)
	default:
		return s.objects.Handle(call)
	}
	return true
}

func (s *server) newest(name []byte) *wire.Item {
	if k := s.keys[string(name)]; k != nil {
		return k.newest().Item
	}
	return missing
}

func (s *server) news(name []byte) *wire.Reply {
	return &wire.Reply{After: max(s.newest(name).Stamp, int64(s.floor))}
}

// key returns a key that is about to be locked.
func (s *server) key(name []byte) *key {
	k := s.keys[string(name)]
	if k == nil {
		k = &key{name: string(name), versions: []version{{Item: missing}}}
		s.keys[k.name] = k
	}
	s.touch(k)
	return k
}

func (s *server) touch(k *key) {
	if !k.listed {
		k.listed = true
		s.touched.Add(s.p.Now(), k)
	}
}

func (s *server) Tick() {
	s.objects.Tick()
	s.turns.Tick()
	now, settings := s.p.Now(), s.p.Settings()
	for _, t := range s.txns {
		if now.Sub(t.began) > settings.TransactionTimeout {
			s.suspect(t)
		} else if r := t.oldestWaiter(); r != nil && now.Sub(r.since) > woundAgain {
			s.wake(r)
		}
	}
	s.hurryQueues(now, settings.TransactionTimeout)
	if !settings.KeepVersions {
		s.purge(now, now.Add(-settings.Retention()))
	}
}

// purge is the paper's §8.1. The floor trails the latest timestamp as well as
// the clock, so it rises even if some other clock has put timestamps far ahead.
func (s *server) purge(now, then time.Time) {
	s.floors.Add(now, max(s.now(), s.latest))
	for floor := range s.floors.Before(then) {
		s.floor = max(s.floor, floor)
	}
	for k := range s.touched.Before(then) {
		switch k.listed = false; {
		case !k.purge(s.floor), s.unwritten.has(k.newest().commit):
			s.touch(k)
		case !k.newest().Exists:
			delete(s.keys, k.name)
			if k.stored != clock.Zero {
				s.horizon.raise(k.stored) // the next leader's floor must hide it too
				s.p.WriteLater([]*wire.Change{store.Delete(store.Values + k.name)}, nil)
			}
		}
	}
}

func (s *server) Hangup(session protocol.Session) {
	s.turns.Hangup(session)
	for _, t := range s.txns {
		if t.session == session {
			s.suspect(t)
		}
	}
}

func (s *server) Figures(figures map[string]int64) {
	s.objects.Figures(figures)
	// A key that is not listed has one version and no locks.
	versions, locks := len(s.keys), 0
	for k := range s.touched.All() {
		versions, locks = versions+len(k.versions)-1, locks+k.countLocks()
	}
	figures["keys"] = int64(len(s.keys))
	figures["versions"] = int64(versions)
	figures["locks"] = int64(locks)
	figures["transactions"] = int64(len(s.txns))
	figures["turns"] = int64(s.turns.Len())
	figures["queues"] = int64(len(s.queues))
	figures["watched_keys"] = int64(s.watchers.Len())
	figures["conflicts_total"] = s.conflicts
	figures["early_reads_total"] = s.earlyReads
	figures["waits_total"] = s.waits
	figures["wounds_total"] = s.wounds
}

func (s *server) Close() {
	s.turns.Close()
	for _, t := range s.txns {
		t.free()
	}
}
