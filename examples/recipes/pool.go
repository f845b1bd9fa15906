package recipes

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// ErrClosed is the error for using something that has been shut down.
var ErrClosed = errors.New("closed")

// A Pool hands jobs to a fixed number of workers.
type Pool[J any] struct{ jobs *collections.Queue[J] }

// NewPool returns a Pool in which at most backlog jobs wait for a worker.
func NewPool[J any](backlog int) *Pool[J] {
	return &Pool[J]{collections.NewBoundedQueue[J](backlog)}
}

// Submit adds a job. It waits while the backlog is full.
func (p *Pool[J]) Submit(tx stm.Tx, job J) error {
	if p.jobs.Closed(tx) {
		return ErrClosed
	}
	p.jobs.Push(tx, job)
	return nil
}

// Close refuses further jobs. Closing a second time does nothing.
func (p *Pool[J]) Close(tx stm.Tx) error {
	if !p.jobs.Closed(tx) {
		p.jobs.Close(tx)
	}
	return nil
}

// Drain removes and returns the jobs that no worker has started.
func (p *Pool[J]) Drain(tx stm.Tx) []J { return p.jobs.Drain(tx) }

// Run does jobs until the pool is closed and empty, a job fails, or ctx ends.
// When it returns, the pool is closed and no job is running.
func (p *Pool[J]) Run(ctx context.Context, workers int, do func(context.Context, J) error) error {
	if workers < 1 {
		panic("a Pool needs at least one worker")
	}
	g, ctx := errgroup.WithContext(ctx)
	for range workers {
		g.Go(func() error { return p.work(ctx, do) })
	}
	return errors.Join(g.Wait(), stm.Atomically(p.Close))
}

func (p *Pool[J]) work(ctx context.Context, do func(context.Context, J) error) error {
	for {
		var job J
		var ok bool
		err := stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
			job, ok = p.jobs.Pop(tx)
			return nil
		})
		if err != nil || !ok {
			return err
		}
		if err := do(ctx, job); err != nil { // outside the block, so it runs once
			return err
		}
	}
}
