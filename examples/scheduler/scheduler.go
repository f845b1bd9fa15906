package main

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

var (
	errBusy     = errors.New("the queue stayed full")
	errTimeout  = errors.New("the job has not finished")
	errShutdown = errors.New("the scheduler has shut down")
)

type priority int

const (
	high priority = iota
	normal
	low
	priorities
)

type job struct {
	work func(context.Context) error
	done stm.Var[bool]
	err  stm.Var[error]
}

func (j *job) finish(tx stm.Tx, err error) {
	j.done.Set(tx, true)
	j.err.Set(tx, err)
}

// wait returns the job's result, or errTimeout. The job goes on after a timeout.
func (j *job) wait(timeout time.Duration) error {
	return within(timeout, errTimeout, func(tx stm.Tx) error {
		tx.Check(j.done.Get(tx))
		return j.err.Get(tx)
	})
}

// within runs a block that may wait. If it still would after the timeout,
// within returns late, and the block has had no effect.
func within(timeout time.Duration, late error, block func(stm.Tx) error) error {
	timer := stm.NewTimer(timeout)
	defer timer.Stop()
	return stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(block, func(tx stm.Tx) error {
			timer.Wait(tx)
			return late
		})
	})
}

// A scheduler starts jobs by priority, and in order of arrival within one.
// Every job that it accepts is finished exactly once, by a worker or by shutdown.
type scheduler struct {
	queues  [priorities]*collections.Queue[*job]
	closed  stm.Var[bool]
	pending stm.Var[int] // jobs accepted and not finished

	workers   errgroup.Group
	interrupt context.CancelFunc // ends the context of the running jobs
}

// newScheduler starts the workers. Up to backlog jobs of each priority can queue.
func newScheduler(workers, backlog int) *scheduler {
	ctx, cancel := context.WithCancel(context.Background())
	s := &scheduler{interrupt: cancel}
	for p := range s.queues {
		s.queues[p] = collections.NewBoundedQueue[*job](backlog)
	}
	for range workers {
		s.workers.Go(func() error { return s.worker(ctx) })
	}
	return s
}

// submit queues work. It returns errBusy if there is no room within the timeout.
func (s *scheduler) submit(p priority, timeout time.Duration, work func(context.Context) error) (*job, error) {
	j := &job{work: work}
	err := within(timeout, errBusy, func(tx stm.Tx) error {
		// Having read closed, a Push that waits for room also wakes at shutdown.
		if s.closed.Get(tx) {
			return errShutdown
		}
		s.queues[p].Push(tx, j)
		s.pending.Set(tx, s.pending.Get(tx)+1)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return j, nil
}

// next waits for the most urgent job. It returns nil once there will be no more.
func (s *scheduler) next(tx stm.Tx) *job {
	for _, q := range s.queues {
		if j, ok := q.TryPop(tx); ok {
			return j
		}
	}
	tx.Check(s.closed.Get(tx))
	return nil
}

func (s *scheduler) finish(tx stm.Tx, j *job, err error) {
	j.finish(tx, err)
	s.pending.Set(tx, s.pending.Get(tx)-1)
}

func (s *scheduler) worker(ctx context.Context) error {
	for {
		var j *job
		err := stm.Atomically(func(tx stm.Tx) error {
			j = s.next(tx)
			return nil
		})
		if err != nil || j == nil {
			return err
		}

		result := j.work(ctx) // between transactions, so it runs once

		err = stm.Atomically(func(tx stm.Tx) error {
			s.finish(tx, j, result)
			return nil
		})
		if err != nil {
			return err
		}
	}
}

// shutdown refuses new jobs, and gives the accepted ones a grace period. Then
// those still queued fail with errShutdown, and the context of those still
// running ends. It returns when the workers have.
func (s *scheduler) shutdown(grace time.Duration) error {
	s.closed.Store(true)
	timer := stm.NewTimer(grace)
	defer timer.Stop()

	drained := func(tx stm.Tx) error {
		tx.Check(s.pending.Get(tx) == 0)
		return nil
	}
	overdue := func(tx stm.Tx) error {
		timer.Wait(tx)
		for _, q := range s.queues {
			for _, j := range q.Drain(tx) {
				s.finish(tx, j, errShutdown)
			}
		}
		return nil
	}
	err := stm.Atomically(func(tx stm.Tx) error { return tx.OrElse(drained, overdue) })
	s.interrupt()
	return errors.Join(err, s.workers.Wait())
}
