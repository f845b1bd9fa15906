// Package wait puts goroutines to sleep, orders those that wait for locks, and
// breaks their deadlocks.
package wait

import (
	"context"
	"time"

	"github.com/mvtl/mvtl/internal/step"
)

// A Parker puts one goroutine to sleep at a time.
//
// It is not a channel because it is reused, and a channel made in a synctest
// bubble cannot be used outside it.
type Parker struct {
	state step.Uint64 // the nap | asleep or woken
	cond  step.Cond   // signalled exactly once for each wait
	nap   uint64      // numbers the sleeps; the user's copy

	patron step.Pointer[Alarm] // of one who has given way to it
}

const (
	asleep = 1 << iota
	woken
	oneNap
)

// An Alarm ends one sleep, so a late one cannot end the next.
type Alarm struct {
	parker *Parker
	nap    uint64
}

// Arm prepares for a sleep. The alarm may ring before it begins.
func (p *Parker) Arm() Alarm {
	p.nap += oneNap
	p.state.Store(p.nap)
	return Alarm{p, p.nap}
}

// Ring ends the sleep, and reports whether it had begun.
func (a Alarm) Ring() (slept bool) {
	_, slept = a.ring()
	return slept
}

func (a Alarm) ring() (first, slept bool) {
	for p := a.parker; ; {
		s := p.state.Load()
		if s&^asleep != a.nap {
			return false, false
		}
		if p.state.CompareAndSwap(s, a.nap|woken) {
			if s&asleep != 0 {
				p.cond.Signal()
			}
			return true, s&asleep != 0
		}
	}
}

func (p *Parker) isWoken() bool { return p.state.Load()&woken != 0 }

// Park sleeps until the alarm rings, ctx ends, or limit has passed. Nil and
// zero stand for never.
func (p *Parker) Park(ctx context.Context, limit time.Duration) {
	alarm := Alarm{p, p.nap}
	if ctx != nil {
		defer step.AfterFunc(ctx, func() { alarm.Ring() })()
	}
	if limit > 0 {
		defer step.After(limit, func() { alarm.Ring() })()
	}
	for p.cond.L = (*handshake)(p); !p.isWoken(); {
		p.cond.Wait()
	}
}

// A handshake is the Locker that cond unlocks once a Signal cannot be lost.
type handshake Parker

func (*handshake) Lock() {}

func (p *handshake) Unlock() {
	if !p.state.CompareAndSwap(p.nap, p.nap|asleep) {
		p.cond.Signal() // woken just now, by someone who saw no sleeper
	}
}
