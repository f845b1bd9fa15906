package gmu

// The commit log, and §4.6's collection by lower bound.

import (
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A commitLog is CLog.
type commitLog struct {
	base    vector // covers the entries that have been collected
	entries []entry
}

type entry struct {
	clock   vector
	upTo    vector // covers this entry and all before it
	keys    []*key
	applied time.Time
}

func (l *commitLog) add(e entry) {
	e.upTo = slices.Clone(e.clock)
	if n := len(l.entries); n > 0 {
		e.upTo.merge(l.entries[n-1].upTo)
	} else {
		e.upTo.merge(l.base)
	}
	l.entries = append(l.entries, e)
}

// mergeVisible is lines 4 and 5 of Algorithm 2. It stops at the first entry
// that is visible with all before it, which as a rule is near the end.
func (l *commitLog) mergeVisible(view *wire.GmuView) {
	for _, e := range slices.Backward(l.entries) {
		if e.upTo.visibleIn(view) {
			vector(view.Clock).merge(e.upTo)
			return
		}
		if e.clock.visibleIn(view) {
			vector(view.Clock).merge(e.clock)
		}
	}
}

// bounds has glbVC, which no running transaction's clock is below in an entry
// that it has fixed. Transactions run in clients, which may die, so they are
// not asked. They have a time limit, and a partition's own entry is what it
// would have given one that long ago.
type bounds struct {
	global vector
	own    protocol.Ageing[int64]
	asked  []time.Time
	asking []bool
}

func (s *server) collect(now time.Time) {
	retention := s.p.Settings().Retention()
	s.bounds.own.Add(now, s.stable())
	for stable := range s.bounds.own.Before(now.Add(-retention)) {
		s.bounds.global[s.i] = max(s.bounds.global[s.i], stable)
	}
	for len(s.log.entries) > 0 {
		e := s.log.entries[0]
		// A partition that is down has no bound. Memory must not wait for it, and
		// a snapshot that turns out to need the entry is refused.
		if age := now.Sub(e.applied); age < retention || age < 3*retention && !s.belowBound(e.upTo, now) {
			return
		}
		s.log.base, s.log.entries[0], s.log.entries = e.upTo, entry{}, s.log.entries[1:]
		for _, k := range e.keys {
			i := slices.IndexFunc(k.versions, func(v version) bool { return v.clock != nil })
			clear(k.versions[:i])
			k.versions = k.versions[i:]
			k.versions[0].clock = nil
			s.tidy(k)
		}
	}
	s.log.entries = nil
}

// belowBound asks for the bounds that keep v from being so. An idle cluster
// therefore sends nothing.
func (s *server) belowBound(v vector, now time.Time) bool {
	b, below := &s.bounds, true
	for w, n := range v {
		if n <= b.global[w] {
			continue
		}
		below = false
		if w != s.i && !b.asking[w] && now.Sub(b.asked[w]) > s.p.Settings().Retention()/10 {
			b.asking[w], b.asked[w] = true, now
			s.p.Call(w, &wire.Request{Op: &wire.Request_GmuBound{GmuBound: new(wire.Empty)}}, func(reply *wire.Reply) {
				b.asking[w] = false
				b.global.merge(reply.GetGmuClock().GetClock())
			})
		}
	}
	return below
}
