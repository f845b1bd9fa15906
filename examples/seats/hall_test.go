package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
)

func book(t *testing.T, h *hall, guest string, labels ...string) {
	t.Helper()
	require.NoError(t, h.reserve(t.Context(), guest, labels, 0))
}

func look(t *testing.T, h *hall) chart {
	t.Helper()
	c, err := h.chart()
	require.NoError(t, err)
	return c
}

func TestReserveTakesAllOrNone(t *testing.T) {
	h := newHall("A", 3)
	book(t, h, "first", "A2")
	require.ErrorIs(t, h.reserve(t.Context(), "second", []string{"A1", "A2"}, 0), errUnavailable)
	assert.Equal(t, chart{[]string{"A1", "A3"}, map[string][]string{"first": {"A2"}}}, look(t, h))
}

func TestWhatEndsAWait(t *testing.T) {
	for name, test := range map[string]struct {
		event func(h *hall, hangUp func()) error
		want  error
		after time.Duration
	}{
		"a cancellation":  {func(h *hall, _ func()) error { return h.cancel(context.Background(), "first") }, nil, 0},
		"the row closing": {func(h *hall, _ func()) error { return h.closeRow(context.Background(), "A") }, errUnavailable, 0},
		"hanging up":      {func(_ *hall, hangUp func()) error { hangUp(); return nil }, context.Canceled, 0},
		"the timeout":     {func(*hall, func()) error { return nil }, errUnavailable, time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				start := time.Now()
				ctx, hangUp := context.WithCancel(t.Context())
				defer hangUp()
				h := newHall("AB", 2)
				book(t, h, "first", "A2")
				done := make(chan error, 1)
				go func() { done <- h.reserve(ctx, "second", []string{"A1", "A2"}, time.Minute) }()
				synctest.Wait()
				require.Empty(t, done)
				assert.Contains(t, look(t, h).Free, "A1", "waiting holds no seat")

				require.NoError(t, test.event(h, hangUp))
				assert.ErrorIs(t, <-done, test.want)
				assert.Equal(t, test.after, time.Since(start))
			})
		})
	}
}

func TestCloseRowMovesEveryoneOrNobody(t *testing.T) {
	h := newHall("AB", 3)
	book(t, h, "first", "A1", "B2", "A3")
	book(t, h, "second", "B1")
	before := look(t, h)
	require.ErrorIs(t, h.closeRow(t.Context(), "A"), errUnavailable)
	assert.Equal(t, before, look(t, h))

	require.NoError(t, h.cancel(t.Context(), "second"))
	require.NoError(t, h.closeRow(t.Context(), "A"))
	assert.Equal(t, chart{[]string{}, map[string][]string{"first": {"B1", "B2", "B3"}}}, look(t, h))
}

// churn books two random seats and gives them back, until ctx ends.
func churn(ctx context.Context, h *hall, id int, booked chan<- struct{}) error {
	guest, random := fmt.Sprint("guest", id), rand.New(rand.NewPCG(1, uint64(id)))
	for ctx.Err() == nil {
		pick := random.Perm(len(h.seats))
		err := h.reserve(context.Background(), guest, []string{h.seats[pick[0]].label, h.seats[pick[1]].label}, 0)
		if errors.Is(err, errUnavailable) {
			continue
		}
		if err != nil {
			return err
		}
		select {
		case booked <- struct{}{}:
		case <-ctx.Done():
		}
		if err := h.cancel(context.Background(), guest); err != nil {
			return err
		}
	}
	return nil
}

func TestCrowdNeverAbortsClosingOrSharesASeat(t *testing.T) {
	const rows, width, guests = "ABCDEFGHIJKL", 4, 4
	h := newHall(rows, width)
	before := rt.Stats().ByName["close row"]
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	g, ctx := errgroup.WithContext(ctx)
	booked := make(chan struct{}, 64)
	for id := range guests {
		g.Go(func() error { return churn(ctx, h, id, booked) })
	}

	const closings = len(rows) - 2
	for i := range closings {
		for range 200 {
			select {
			case <-booked:
			case <-ctx.Done():
				require.NoError(t, g.Wait())
			}
		}
		require.NoError(t, h.closeRow(ctx, rows[i:i+1]))

		c := look(t, h)
		seen := c.Free
		for _, seats := range c.Bookings {
			seen = slices.Concat(seen, seats)
		}
		var open []string
		for _, s := range h.seats[(i+1)*width:] {
			open = append(open, s.label)
		}
		require.ElementsMatch(t, open, seen, "each open seat is free or in one booking")
	}
	stop()
	require.NoError(t, g.Wait())

	after := rt.Stats().ByName["close row"]
	assert.EqualValues(t, closings, after.Commits-before.Commits)
	assert.Equal(t, before.Aborts, after.Aborts)
}
