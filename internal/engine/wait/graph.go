package wait

import (
	"sync/atomic"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
)

// An Age orders transactions. It lasts across their attempts.
type Age struct {
	Ticket   clock.Timestamp // unique
	Work     int             // the most that an attempt has lost
	Critical bool
}

// olderThan counts lost work as time served, so that a long transaction
// outranks the short ones that came just before it.
func (a Age) olderThan(b Age) bool {
	if a.Critical != b.Critical {
		return a.Critical
	}
	const slight, worth = 15, 50_000 // operations, and nanoseconds for each
	ra, rb := a.Ticket-worth*clock.Timestamp(a.Work&^slight), b.Ticket-worth*clock.Timestamp(b.Work&^slight)
	return ra < rb || ra == rb && a.Ticket < b.Ticket
}

// A Party is a transaction as those who wait for it see it.
type Party struct {
	Parker
	Age Age // changed only while it waits for nothing

	// Under the graph's mutex.
	behind    *Party
	place     int // among the followers of that one
	followers []*Party
	alarm     Alarm
	wounded   bool
	urgent    bool // others may be stuck until it runs
	roused    bool // it is counted in the graph's ready

	followed step.Bool    // followers has someone in it
	effort   atomic.Int32 // a hint: how many locks it holds, or -1 while it is parked
}

// A Graph says who waits for whom. A party waits for one other to release its
// locks, so whoever closes a cycle finds it by walking.
type Graph struct {
	ready   atomic.Int32 // urgent parties that are woken and have not yet run
	_       step.Padding
	waiting atomic.Int32 // urgent parties
	mu      step.Mutex
}

// Follow puts p behind leader. If that closes a cycle, the youngest in it is
// wounded. The caller holds a latch that leader must take before it calls Lead.
func (g *Graph) Follow(p, leader *Party, urgent bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	p.alarm, p.behind, p.place, p.urgent = p.Arm(), leader, len(leader.followers), urgent
	leader.followers = append(leader.followers, p)
	leader.followed.Store(true)
	if urgent {
		g.waiting.Add(1)
	}
	if len(p.followers) == 0 {
		return
	}
	victim := p
	for u := leader; u != p; u = u.behind {
		if u.behind == nil {
			return
		}
		if victim.Age.olderThan(u.Age) {
			victim = u
		}
	}
	victim.unfollow()
	victim.wounded = true
	g.rouse(victim)
}

func (p *Party) unfollow() {
	list := p.behind.followers
	last := len(list) - 1
	list[last].place = p.place
	list[p.place], list[last] = list[last], nil
	p.behind.followed.Store(last > 0)
	p.behind.followers, p.behind = list[:last], nil
}

func (g *Graph) rouse(p *Party) {
	if p.alarm.Ring() && p.urgent {
		p.roused = true
		g.ready.Add(1)
	}
}

// Lead wakes the followers of p, which has released its locks.
func (g *Graph) Lead(p *Party) {
	p.ShowEffort(0)
	if !p.followed.Load() {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, u := range p.followers {
		u.behind = nil
		g.rouse(u)
	}
	clear(p.followers)
	p.followers = p.followers[:0]
	p.followed.Store(false)
}

// An Outcome says how a wait ended.
type Outcome uint8

// The outcomes.
const (
	Led     Outcome = iota // the leader released its locks
	Early                  // the party gave up before that
	Wounded                // it must release its own, to break a deadlock
)

// Followed reports whether anyone is waiting for p.
func (p *Party) Followed() bool { return p.followed.Load() }

// Resume ends the wait that Follow began.
func (g *Graph) Resume(p *Party) (o Outcome) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if p.wounded {
		o = Wounded
	} else if p.behind != nil {
		o = Early
		p.unfollow()
	}
	if p.urgent {
		g.waiting.Add(-1)
	}
	if p.roused {
		g.ready.Add(-1)
	}
	p.wounded, p.roused = false, false
	return o
}

// Jammed reports whether a convoy is under way: several wait for locks, and some of
// those that could go on have no processor.
func (g *Graph) Jammed() bool { return g.ready.Load() > 0 && g.waiting.Load() >= 4 }

// ShowEffort tells those who wait for p how long it is worth spinning.
func (p *Party) ShowEffort(locks int) {
	if n := int32(min(locks, 1<<12)); p.effort.Load() != n {
		p.effort.Store(n)
	}
}

// Spin waits for as long as a leader that is running should take, and reports
// whether that was enough.
func (p *Party) Spin(leader *Party) bool {
	for n := int32(0); !p.isWoken(); n++ {
		if effort := leader.effort.Load(); effort < 0 || n > 48+effort/2 || step.Explored {
			return false
		}
		step.Pause(100)
	}
	return true
}
