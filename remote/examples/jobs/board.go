package main

import (
	"context"
	"fmt"
	"time"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

// A board has each job in just one place: waiting, running, or else paid for. A
// transaction moves it from one to the next, so no kill can lose it or copy it.
type board struct {
	client  *remote.Client
	waiting *remote.Queue[int]
	running *remote.SortedMap[int, time.Time] // when another worker may take the job over
	paid    *remote.SortedMap[int, int]       // the effect: how often each job has been paid for
}

func newBoard(c *remote.Client, name string) *board {
	return &board{
		client:  c,
		waiting: remote.NewQueue[int](c, name),
		running: remote.NewSortedMap[int, time.Time](c, name+"/running"),
		paid:    remote.NewSortedMap[int, int](c, name+"/paid"),
	}
}

// post adds the jobs from 1 to n, and says that no more will come.
func (b *board) post(ctx context.Context, n int) error {
	return b.client.Atomically(ctx, func(tx stm.Tx) error {
		for job := range n {
			b.waiting.Push(tx, job+1)
		}
		b.waiting.Close(tx)
		return nil
	})
}

// take returns a job whose worker is overdue, or else the next that is waiting.
func (b *board) take(tx stm.Tx, now time.Time) (job int, ok bool) {
	for job, due := range b.running.All(tx) {
		if due.Before(now) {
			return job, true
		}
	}
	return b.waiting.Pop(tx)
}

// finish has the job's effect, unless another worker has had it. So a clock that
// is wrong, or a worker that is only slow, can cost work but cannot repeat an effect.
func (b *board) finish(tx stm.Tx, job int) {
	if b.running.Delete(tx, job) {
		times, _ := b.paid.Get(tx, job)
		b.paid.Set(tx, job, times+1)
	}
}

// work does jobs until none is left. do is outside any transaction, so it may be
// slow. It runs at least once for each job, and the effect comes exactly once.
func (b *board) work(ctx context.Context, lease time.Duration, do func(job int)) error {
	for {
		var job int
		var taken, anyRuns bool
		now := time.Now()
		err := b.client.Atomically(ctx, func(tx stm.Tx) error {
			if job, taken = b.take(tx, now); taken {
				b.running.Set(tx, job, now.Add(lease))
			}
			anyRuns = b.running.Len(tx) > 0
			return nil
		})
		if err != nil || !taken && !anyRuns {
			return err
		}
		if !taken {
			time.Sleep(lease / 4) // the workers of those that run may be dead
			continue
		}
		do(job)
		if err := b.client.Atomically(ctx, func(tx stm.Tx) error { b.finish(tx, job); return nil }); err != nil {
			return err
		}
	}
}

// audit returns an error unless each of the jobs from 1 to n has been paid for once.
func (b *board) audit(ctx context.Context, n int) error {
	return b.client.View(ctx, func(tx stm.Tx) error {
		// Under gmu and ram-dur, a View may begin with a state from before the workers ended.
		tx.Check(b.waiting.Closed(tx) && b.waiting.Len(tx)+b.running.Len(tx) == 0)
		for job, times := range b.paid.All(tx) {
			if times != 1 {
				return fmt.Errorf("job %d was paid for %d times", job, times)
			}
		}
		if paid := b.paid.Len(tx); paid != n {
			return fmt.Errorf("only %d of %d jobs were paid for", paid, n)
		}
		return nil
	})
}
