package engine

import (
	"context"
	"runtime/trace"

	"github.com/mvtl/mvtl/internal/step"
)

// A parker puts one goroutine to sleep at a time. Each sleep has a turn, so a
// late wake-up cannot end the next one.
//
// It is not a channel because it is reused, and a channel made in a synctest
// bubble cannot be used outside it.
type parker struct {
	mu    step.Mutex
	cond  step.Cond
	turn  uint64
	woken bool
}

// arm begins a turn. A wake-up may come before the wait.
func (p *parker) arm() (turn uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.turn++
	p.woken = false
	return p.turn
}

func (p *parker) wake(turn uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.turn == turn && !p.woken {
		p.woken = true
		p.cond.Signal()
	}
}

func (p *parker) wait() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for !p.woken {
		p.cond.Wait()
	}
}

// park sleeps until the armed turn is woken or the context ends. The sleep is
// a region of that name in an execution trace.
func (t *Txn) park(region string) {
	if trace.IsEnabled() {
		defer t.traceRegion(region).End()
	}
	if t.ctx != nil {
		p, turn := &t.parker, t.parker.turn
		stop := context.AfterFunc(t.ctx, func() { p.wake(turn) })
		defer stop()
	}
	t.parker.wait()
}
