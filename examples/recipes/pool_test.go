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

// However the pool stops, each accepted job is done once or handed back, and no
// other is. A goroutine that is left waiting deadlocks the bubble.
func TestAPoolAccountsForEveryJobOfACrowd(t *testing.T) {
	errJob := errors.New("job failed")
	for name, want := range map[string]error{"closed": nil, "cancelled": context.Canceled, "failed": errJob} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				const workers = 50
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				pool := NewPool[int](10)
				var owed [crowd]atomic.Int32
				var started, running, refused atomic.Int32
				var submitters sync.WaitGroup
				for job := range crowd {
					submitters.Go(func() {
						if err := stm.Atomically(func(tx stm.Tx) error { return pool.Submit(tx, job) }); err != nil {
							assert.ErrorIs(t, err, ErrClosed)
							refused.Add(1)
							return
						}
						owed[job].Add(1)
					})
				}
				err := pool.Run(ctx, workers, func(_ context.Context, job int) error {
					assert.LessOrEqual(t, running.Add(1), int32(workers))
					defer running.Add(-1)
					owed[job].Add(-1)
					time.Sleep(time.Second)
					if started.Add(1) != crowd/2 {
						return nil
					}
					switch name {
					case "closed":
						return stm.Atomically(pool.Close)
					case "cancelled":
						cancel()
						return nil
					}
					return errJob
				})
				require.ErrorIs(t, err, want)
				assert.Zero(t, running.Load())
				submitters.Wait()
				assert.Positive(t, refused.Load())

				left := get(t, pool.Drain)
				if want == nil {
					assert.Empty(t, left)
				}
				for _, job := range left {
					owed[job].Add(-1)
				}
				for job := range owed {
					require.Zero(t, owed[job].Load(), "job %d", job)
				}
			})
		})
	}
}

func TestAPoolNeedsAWorker(t *testing.T) {
	assert.PanicsWithValue(t, "a Pool needs at least one worker", func() { _ = NewPool[int](1).Run(t.Context(), 0, nil) })
}
