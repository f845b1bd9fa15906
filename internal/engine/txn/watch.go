package txn

import (
	"context"
	"slices"
	"sync"

	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/internal/step"
)

// A watch has the seats that a View would take in Retry, but no goroutine.
type watch struct {
	notice  wait.Notice
	seats   []variable.Seat
	stops   []stop
	ctx     context.Context
	changed chan struct{}
	closing sync.Once
	stop    func() bool

	over  step.Bool
	steps step.Int64 // of two: it is set up, and it is over. The later one clears up.
}

// Watch runs block as a View, and returns a channel that the next write to
// anything that it read will close, unless ctx has ended.
func (rt *Runtime) Watch(ctx context.Context, block Block) (<-chan struct{}, error) {
	w := &watch{ctx: ctx, changed: make(chan struct{})}
	w.notice.Call = w.end
	var reads readLog
	err := rt.Run(func(h Handle) error {
		err := block(h)
		reads, w.stops = slices.Clone(h.txn.reads), slices.Clone(h.txn.stops)
		return err
	}, true, &Options{Context: ctx, logged: true})
	if err != nil {
		return nil, err
	}
	if postAtBoards(w.stops, w.notice); !takeSeats(&w.seats, reads, w.stops, &w.notice) {
		w.end()
	}
	if ctx.Done() != nil {
		w.stop = step.AfterFunc(ctx, w.end)
	}
	w.step()
	return w.changed, nil
}

// end may be called by several writers at once, and none returns before the
// channel is closed.
func (w *watch) end() {
	if w.ctx.Err() == nil {
		w.closing.Do(func() { close(w.changed) })
	}
	if w.over.CompareAndSwap(false, true) {
		w.step()
	}
}

func (w *watch) step() {
	if w.steps.Add(1) < 2 {
		return
	}
	if w.stop != nil {
		w.stop()
	}
	leaveBoards(w.stops)
	const few = 256
	if len(w.seats) <= few {
		leaveSeats(w.seats)
	} else {
		go leaveSeats(w.seats) // not at the writer's expense
	}
}
