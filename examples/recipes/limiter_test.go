package recipes

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

func TestASecondEventWaitsForAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limiter := NewLimiter(1)
		go func() { _ = limiter.Run(t.Context(), time.Hour) }() // stops when the test ends
		require.NoError(t, stm.Atomically(limiter.Wait))

		done := make(chan error, 1)
		go func() { done <- stm.Atomically(limiter.Wait) }()

		time.Sleep(59 * time.Minute) // takes no real time
		synctest.Wait()              // returns once the other goroutines are asleep
		require.Empty(t, done)

		time.Sleep(time.Minute)
		synctest.Wait()
		require.Len(t, done, 1)
		require.NoError(t, <-done)
	})
}

func TestAnIdleLimiterSavesUpOnlyItsBurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLimiter(3)
		stop := start(t, func(ctx context.Context) error { return l.Run(ctx, time.Second) })
		for range 2 {
			time.Sleep(time.Minute + time.Second/2)
			synctest.Wait()
			for i := range 5 {
				assert.Equal(t, i < 3, get(t, l.Allow))
			}
		}
		time.Sleep(time.Minute)
		assert.ErrorIs(t, stop(), context.Canceled)
		assert.False(t, get(t, l.Allow))
	})
}

func TestThoseWhoGiveUpCostACrowdNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const burst, seconds = 10, 500
		l := NewLimiter(burst)
		stop := start(t, func(ctx context.Context) error { return l.Run(ctx, time.Second) })
		var passed, gaveUp, closed atomic.Int32
		var callers sync.WaitGroup
		for i := range crowd {
			callers.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(1+i/2)*time.Second)
				defer cancel()
				switch err := stm.AtomicallyContext(ctx, l.Wait); {
				case err == nil:
					passed.Add(1)
				case errors.Is(err, ErrClosed):
					closed.Add(1)
				case assert.ErrorIs(t, err, context.DeadlineExceeded):
					gaveUp.Add(1)
				}
			})
		}
		time.Sleep(time.Second / 2)
		for second := range int32(seconds) {
			require.Equal(t, burst+second, passed.Load())
			time.Sleep(time.Second)
		}
		assert.ErrorIs(t, stop(), context.Canceled)
		callers.Wait()
		assert.Positive(t, gaveUp.Load())
		assert.Positive(t, closed.Load())
	})
}
