package txn

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/purge"
	"github.com/mvtl/mvtl/internal/step"
)

// A Snapshot is a pin with no call of its own. Views borrow its timestamp.
type Snapshot struct {
	rt    *Runtime
	ts    clock.Timestamp
	pin   *lonePin
	users step.Int64 // oneUser for each running View, and unclosed
}

const unclosed, oneUser = 1, 2

// A lonePin is reused, so that brief snapshots do not crowd the board.
type lonePin struct {
	purge.Pin
	status step.Uint64
}

// NewSnapshot pins the present until Close.
func (rt *Runtime) NewSnapshot() *Snapshot {
	p, _ := rt.sparePins.Get().(*lonePin)
	if p == nil {
		p = new(lonePin)
		p.Init(&rt.purger, &p.status)
	}
	p.Open()
	s := &Snapshot{rt: rt, ts: rt.home.Time.Snapshot(), pin: p}
	p.Set(s.ts, purge.ReadOnly)
	s.users.Store(unclosed)
	return s
}

// View runs block at s.
func (s *Snapshot) View(block Block) error {
	if !s.change(oneUser) {
		panic(misuseClosedSnapshot)
	}
	defer func() {
		if s.users.Add(-oneUser) == 0 {
			s.release()
		}
	}()
	return s.rt.Run(block, true, &Options{at: s})
}

// Close lets go of s once the Views that are running have ended.
func (s *Snapshot) Close() {
	if s.change(oneUser-unclosed) && s.users.Add(-oneUser) == 0 {
		s.release()
	}
}

// change adds n to the users, unless s is closed.
func (s *Snapshot) change(n int64) bool {
	for {
		users := s.users.Load()
		if users&unclosed == 0 {
			return false
		}
		if s.users.CompareAndSwap(users, users+n) {
			return true
		}
	}
}

func (s *Snapshot) release() {
	p := s.pin
	p.status.Store(p.status.Load()&^pinned + oneOther)
	if p.Dropped(); !step.Explored {
		s.rt.sparePins.Put(p)
	}
}
