package engine

import (
	"runtime/trace"

	"github.com/mvtl/mvtl/internal/step"
)

// A parker puts one goroutine to sleep at a time. Each sleep has a turn, so a
// late wake-up cannot end the next one.
//
// It is not a channel because it is reused, and a channel made in a synctest
// bubble cannot be used outside it.
type parker struct {
	state step.Uint64 // the turn | asleep or woken
	cond  step.Cond   // signalled exactly once for each wait
	turn  uint64      // the user's copy
}

const (
	asleep = 1 << iota
	woken
	oneTurn
)

// arm begins a turn. A wake-up may come before the wait.
func (p *parker) arm() (turn uint64) {
	p.turn += oneTurn
	p.state.Store(p.turn)
	return p.turn
}

func (p *parker) wake(turn uint64) {
	for {
		s := p.state.Load()
		if s&^asleep != turn {
			return
		}
		if p.state.CompareAndSwap(s, turn|woken) {
			if s&asleep != 0 {
				p.cond.Signal()
			}
			return
		}
	}
}

func (p *parker) isWoken() bool { return p.state.Load()&woken != 0 }

func (p *parker) wait() {
	for !p.isWoken() {
		p.cond.Wait()
	}
}

// Unlock is what cond calls once a Signal can no longer be lost.
func (p *parker) Unlock() {
	if !p.state.CompareAndSwap(p.turn, p.turn|asleep) {
		p.cond.Signal() // woken just now, by someone who saw no sleeper
	}
}

// Lock makes the parker a Locker.
func (*parker) Lock() {}

// park sleeps until the armed turn is woken or the context ends.
func (t *Txn) park() {
	if t.ctx != nil {
		p, turn := &t.parker, t.parker.turn
		stop := step.AfterFunc(t.ctx, func() { p.wake(turn) })
		defer stop()
	}
	t.parker.wait()
}

// parkBehind is park for a turn that holder's attempt will wake. It spins while
// that attempt shows progress. Otherwise a long one would put every goroutine
// to sleep in turn, and they would all wake to conflict with each other.
func (t *Txn) parkBehind(holder *Txn) {
	if trace.IsEnabled() {
		defer t.traceRegion("stm.wait").End()
	}
	// The more locks t has, the more others would be stuck until it ran again.
	const gap, longest = 100, 1 << 13 // nanoseconds, and gaps
	patience := min(32+len(t.locker.held.entries), longest)
	seen, deadline := holder.waiter.progress.Load(), patience
	for n := 1; n < deadline && !step.Explored; n++ {
		if t.parker.isWoken() {
			return
		}
		step.Pause(gap)
		if n%16 == 0 {
			t.waiter.progress.Add(1)
			if now := holder.waiter.progress.Load(); now != seen {
				seen, deadline = now, min(n+patience, longest)
			}
		}
	}
	if t.insideLockingBlock() {
		t.stopWaiting()
		panic(misuseNestedWait)
	}
	t.park()
}
