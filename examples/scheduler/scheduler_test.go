package main

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
)

// accept submits work for which there must be room, and lets a free worker start it.
func accept(t *testing.T, s *scheduler, p priority, work func(context.Context) error) *job {
	t.Helper()
	j, err := s.submit(p, 0, work)
	require.NoError(t, err)
	synctest.Wait()
	return j
}

func sleep(d time.Duration) func(context.Context) error {
	return func(ctx context.Context) error {
		select {
		case <-time.After(d):
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func TestJobsStartByPriorityThenArrival(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScheduler(1, 2)
		accept(t, s, low, sleep(time.Second))
		var order []int
		for i, p := range []priority{low, normal, high, low, high, normal} {
			accept(t, s, p, func(context.Context) error {
				order = append(order, i)
				return nil
			})
		}
		require.NoError(t, s.shutdown(time.Hour))
		assert.Equal(t, []int{2, 4, 1, 5, 0, 3}, order)
	})
}

func TestSubmitWaitsForRoomUntilItsTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		s := newScheduler(1, 1)
		accept(t, s, normal, sleep(time.Minute))
		accept(t, s, normal, sleep(time.Minute))

		_, err := s.submit(normal, time.Second, sleep(time.Minute))
		require.ErrorIs(t, err, errBusy)
		assert.Equal(t, time.Second, time.Since(start))

		_, err = s.submit(normal, time.Hour, sleep(time.Minute))
		require.NoError(t, err)
		assert.Equal(t, time.Minute, time.Since(start))

		require.NoError(t, s.shutdown(time.Hour))
		assert.Equal(t, 3*time.Minute, time.Since(start), "three jobs ran, and shutdown waited for no more")
	})
}

func TestWaitTimesOutAndTheJobGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScheduler(1, 1)
		failure := errors.New("disk full")
		j := accept(t, s, normal, func(context.Context) error {
			time.Sleep(time.Minute)
			return failure
		})
		require.ErrorIs(t, j.wait(time.Second), errTimeout)
		require.ErrorIs(t, j.wait(time.Hour), failure)
		require.ErrorIs(t, j.wait(0), failure, "a result wins over a timer that has fired")
		require.NoError(t, s.shutdown(0))
	})
}

func TestShutdownPastItsGrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		s := newScheduler(1, 1)
		running := accept(t, s, normal, sleep(time.Hour))
		queued := accept(t, s, normal, sleep(time.Hour))
		var g errgroup.Group
		g.Go(func() error {
			_, err := s.submit(normal, time.Hour, sleep(time.Hour))
			assert.Zero(t, time.Since(start), "a waiting submit is refused at once")
			return err
		})
		synctest.Wait()

		require.NoError(t, s.shutdown(time.Minute))
		assert.Equal(t, time.Minute, time.Since(start))
		assert.ErrorIs(t, running.wait(0), context.Canceled)
		assert.ErrorIs(t, queued.wait(0), errShutdown)
		assert.ErrorIs(t, g.Wait(), errShutdown)
	})
}

func TestEveryJobRunsOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScheduler(4, 2)
		var runs [6][200]atomic.Int32
		var g errgroup.Group
		for client := range runs {
			g.Go(func() error {
				for i := range runs[client] {
					_, err := s.submit(priority(i)%priorities, time.Hour, func(context.Context) error {
						runs[client][i].Add(1)
						return nil
					})
					if err != nil {
						return err
					}
				}
				return nil
			})
		}
		require.NoError(t, g.Wait())
		require.NoError(t, s.shutdown(time.Hour))
		for client := range runs {
			for i := range runs[client] {
				require.EqualValues(t, 1, runs[client][i].Load())
			}
		}
	})
}

func TestRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		require.NoError(t, run(&out))
		assert.Equal(t, `reindex is refused: the queue stayed full
restart is done
alert is done
report is done
waited for backup: the job has not finished
shutting down
backup: context canceled
cleanup: the scheduler has shut down
`, out.String())
	})
}
