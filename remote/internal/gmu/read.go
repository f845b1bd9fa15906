package gmu

// Algorithm 2, the version visibility logic.

import (
	"slices"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type read struct {
	*wire.GmuRead
	call    *protocol.Call
	writers []*txn // that had the keys locked when it came
}

func (s *server) read(call *protocol.Call, m *wire.GmuRead) {
	r := &read{GmuRead: m, call: call}
	if m.MayWrite && !m.View.HasRead[s.i] {
		// What it would read now is about to be replaced, and it would abort.
		for _, name := range m.Reads {
			if k := s.keys[string(name)]; k != nil && k.writer != nil {
				r.writers = append(r.writers, k.writer)
			}
		}
	}
	if !s.answer(r) {
		s.blocked = append(s.blocked, r)
		call.OnCancel = func() { s.blocked = slices.DeleteFunc(s.blocked, func(other *read) bool { return other == r }) }
	}
}

func (s *server) unblock() { s.blocked = slices.DeleteFunc(s.blocked, s.answer) }

// answer reports false if the read has to wait.
func (s *server) answer(r *read) bool {
	view := r.View
	if !s.log.base.visibleIn(view) {
		r.call.Reply(s.expired())
		return true
	}
	clock, first := vector(view.Clock), !view.HasRead[s.i]
	if first {
		clock.merge(s.log.base)
	}
	// Line 3 waits for the log to reach the entry. But the entry may be a proposal
	// that aborted, or be shared with a commit still in the queue. A later read
	// waits too: after a fail-over, a commit that it has seen may be back there.
	if len(s.queue) > 0 && s.queue[0].clock[s.i] <= clock[s.i] || slices.ContainsFunc(r.writers, (*txn).locking) {
		return false
	}
	if clock[s.i] > s.known {
		s.catchUp(clock[s.i])
		return false
	}
	if first {
		s.log.mergeVisible(view)
		clock[s.i] = max(clock[s.i], s.stable())
		view.HasRead[s.i] = true
	}

	result, budget := &wire.GmuReadReturn{Clock: view.Clock}, wire.Budget(0)
	for _, name := range r.Reads {
		v, last := s.keys[string(name)].at(view)
		result.Items, result.Superseded = append(result.Items, v.Item), result.Superseded || !last
		if !budget.Spend(v.Item) {
			break
		}
	}
	r.call.Reply(&wire.Reply{Result: &wire.Reply_GmuReadReturn{GmuReadReturn: result}})
	return true
}

// catchUp takes on an entry that this leader never gave out. As a rule a later
// leader did, and then the write fails and ends this term.
func (s *server) catchUp(entry int64) {
	if entry > s.catchingUp {
		s.catchingUp, s.lastPrep[s.i] = entry, max(s.lastPrep[s.i], entry)
		s.p.Write([]*wire.Change{s.clockRecord()}, func() {
			s.known = max(s.known, entry)
			s.unblock()
		})
	}
}

// stable returns the highest entry at or below which nothing more will commit here.
func (s *server) stable() int64 {
	if len(s.queue) > 0 {
		return min(s.known, s.queue[0].clock[s.i]-1)
	}
	return s.known
}

func (s *server) expired() *wire.Reply {
	refusal := s.log.base.reply()
	refusal.Code, refusal.Detail = wire.Code_EXPIRED, "the versions of its snapshot are no longer kept"
	return refusal
}
