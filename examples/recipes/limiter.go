package recipes

import (
	"context"
	"errors"
	"time"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// A Limiter is a leaky bucket: each event adds a drop, and Run lets drops out.
type Limiter struct{ drops *collections.Queue[struct{}] }

// NewLimiter returns a Limiter that allows burst events in a row.
func NewLimiter(burst int) *Limiter {
	return &Limiter{collections.NewBoundedQueue[struct{}](burst)}
}

// Allow reports whether an event may happen now, and counts it if so.
func (l *Limiter) Allow(tx stm.Tx) bool {
	return !l.drops.Closed(tx) && l.drops.TryPush(tx, struct{}{})
}

// Wait waits until an event may happen, and counts it.
func (l *Limiter) Wait(tx stm.Tx) error {
	if l.drops.Closed(tx) {
		return ErrClosed
	}
	l.drops.Push(tx, struct{}{})
	return nil
}

// Run makes room for one event in each interval. Call it once. When ctx ends,
// it closes the limiter, so that nobody is left waiting.
func (l *Limiter) Run(ctx context.Context, interval time.Duration) error {
	last, ticker := time.Now(), time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return errors.Join(ctx.Err(), stm.Atomically(l.close))
		case <-ticker.C:
		}
		elapsed := time.Since(last).Truncate(interval) // a busy ticker skips ticks
		last = last.Add(elapsed)
		err := stm.Atomically(func(tx stm.Tx) error {
			for range elapsed / interval {
				if _, ok := l.drops.TryPop(tx); !ok {
					break
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
}

func (l *Limiter) close(tx stm.Tx) error {
	l.drops.Close(tx)
	return nil
}
