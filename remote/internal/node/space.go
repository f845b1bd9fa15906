package node

// What a node does as etcd fills up.

import (
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"

	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const (
	measureEvery = 250 * time.Millisecond
	remindEvery  = 10 * time.Minute // of a trouble that lasts
)

// space returns that of the etcd cluster that is worst off.
func (n *Node) space() (worst store.Space) {
	share := func(s store.Space) float64 { return float64(s.Used) / float64(max(s.Limit, 1)) }
	for _, etcd := range n.cfg.Etcds {
		if s := etcd.Space(); s.Alarm || !worst.Alarm && share(s) > share(worst) {
			worst = s
		}
	}
	return worst
}

// describe returns "" if there is room.
func describe(s store.Space) string {
	if err := s.Err(); err != nil {
		return err.Error()
	} else if s.Low() {
		return "etcd is nearly full: " + s.String()
	}
	return ""
}

func severity(s store.Space) int {
	switch {
	case s.Alarm:
		return 3
	case s.Full():
		return 2
	case s.Low():
		return 1
	}
	return 0
}

// A reminder lets a trouble be logged when it begins or changes, and then seldom.
type reminder[T comparable] struct {
	trouble T
	logged  time.Time
}

func (r *reminder[T]) due(trouble T) bool {
	if trouble == r.trouble && time.Since(r.logged) < remindEvery {
		return false
	}
	r.trouble, r.logged = trouble, time.Now()
	return true
}

func (e *elector) watchSpace() {
	const calm = 10 * time.Second // before an improvement is believed, since history comes and goes
	var (
		log     = e.n.cfg.Log.With("etcd", e.index+1)
		levels  reminder[int]
		reached time.Time // when the level was last as high as the one that was logged
		denials reminder[bool]
		stuck   map[*pending]bool
	)
	for ; e.ctx.Err() == nil; sleep(e.ctx, measureEvery) {
		if err := e.etcd.Measure(e.ctx); errors.Is(err, rpctypes.ErrPermissionDenied) && denials.due(true) {
			log.Warn("cannot ask etcd how full it is, so there will be no warning before its quota", "error", err)
		}
		space, was := e.etcd.Space(), levels.trouble
		if level := severity(space); level >= was || time.Since(reached) > calm {
			reached = time.Now()
			switch due := levels.due(level); {
			case due && level > 0:
				log.Warn(describe(space))
			case due && was > 0:
				log.Info("etcd has room again")
			}
		}
		if space.Alarm {
			stuck = e.failStuck(stuck)
		} else {
			stuck = nil
		}
	}
}

// keepCompacting is done by one node for each etcd cluster. It compacts sooner
// when history piles up or room is short, but never for most of the time.
func (e *elector) keepCompacting() {
	var (
		every, log = e.n.cfg.CompactEvery, e.n.cfg.Log.With("etcd", e.index+1)
		last       time.Time
		took       time.Duration
		least      int64 // that etcd has held since
		failures   reminder[bool]
	)
	for ; every > 0 && e.ctx.Err() == nil; sleep(e.ctx, measureEvery) {
		space, since := e.etcd.Space(), time.Since(last)
		least = min(least, space.Used)
		grown := space.Used-least > min(max(32<<20, least/8), space.Limit/16)
		if due := since > every || grown && since > took || space.Low() && since > 5*took; !due || !e.first.Load() {
			continue
		}
		began := time.Now()
		err := e.etcd.Compact(e.ctx)
		last, took, least = time.Now(), time.Since(began), e.etcd.Space().Used
		switch denied := errors.Is(err, rpctypes.ErrPermissionDenied); {
		case err == nil || e.ctx.Err() != nil || !failures.due(denied):
		case denied:
			log.Warn("etcd lets only its root role compact, so its history is piling up: give the user that role, "+
				"or set compact_etcd = false and start etcd with --auto-compaction-retention", "error", err)
		default:
			log.Warn("cannot compact etcd's history", "error", err)
		}
	}
}

// failStuck answers the calls that were already in progress at its last turn,
// since they may be waiting for a write. It returns those in progress now.
func (e *elector) failStuck(before map[*pending]bool) map[*pending]bool {
	now := map[*pending]bool{}
	for _, s := range e.n.allSessions() {
		s.mu.Lock()
		for _, c := range s.pending {
			if c.partition == nil || c.partition.index%len(e.n.electors) == e.index {
				now[c] = true
			}
		}
		s.mu.Unlock()
	}
	for c := range now {
		if c.GetWatch() != nil || c.GetDurFollow() != nil {
			continue
		}
		code := wire.Code_REFUSED
		if _, votes := staked(c.Request, int(c.Partition)); votes || c.GetGmuDecide() != nil || c.GetGraphSubmit() != nil {
			code = wire.Code_LOST // it may commit once there is room
		}
		if before[c] {
			c.answer(wire.Fail(code, "%v", store.ErrAlarm))
		}
	}
	return now
}
