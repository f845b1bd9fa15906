package stm_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func TestAnUncontendedTransferAllocatesNothing(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rt *stm.Runtime) {
		x, y := stm.NewVar(0), stm.NewVar(0)
		// The mean is rounded down, which forgives only the purger's rare allocations.
		require.Zero(t, testing.AllocsPerRun(200, func() {
			for range 10 {
				must(rt, func(tx stm.Tx) { transfer(tx, x, y) })
			}
		}))
	})
}

// Each of these overrides one answer with one that no attempt survives.
type (
	noBegin       struct{ policies.Policy }
	noReadLocks   struct{ policies.Policy }
	noWriteLocks  struct{ policies.Policy }
	noCommitLocks struct{ policies.Policy }
	noCommitTS    struct{ policies.Policy }
)

var longAgo = policies.Write{Timestamps: intervals.Point(-1)}

func (noBegin) Begin(policies.Attempt) policies.Plan                   { return policies.Plan{} }
func (noReadLocks) ReadLocks(policies.Attempt) policies.Read           { return policies.Read{} }
func (noWriteLocks) WriteLocks(policies.Attempt) policies.Write        { return longAgo }
func (noCommitLocks) CommitLocks(policies.Attempt, int) policies.Write { return longAgo }
func (noCommitTS) CommitTS(policies.Attempt) clock.Timestamp           { return clock.Zero }

func TestAnOverriddenAnswerIsUsed(t *testing.T) {
	for _, p := range catalog.Policies() {
		for _, q := range []policies.Policy{noBegin{p}, noReadLocks{p}, noWriteLocks{p}, noCommitLocks{p}, noCommitTS{p}} {
			rt, x, y := stm.New(), stm.NewVar(0), stm.NewVar(0)
			block := func(tx stm.Tx) error { transfer(tx, x, y); return nil }
			require.NoError(t, rt.Atomically(block, stm.WithPolicy(p), stm.WithMaxAttempts(1)))
			require.ErrorIs(t, rt.Atomically(block, stm.WithPolicy(q), stm.WithMaxAttempts(1)), stm.ErrConflict, "%T of %s", q, p.Name())
		}
	}
}

type collecting struct {
	policies.Policy
	collects bool
}

func (c collecting) CommitGC(policies.Attempt) bool { return c.collects }

// Read locks that are not collected outlive an abort, and abort an earlier writer.
func TestAnOverriddenCommitGCIsUsed(t *testing.T) {
	for _, p := range catalog.Policies() {
		for _, collects := range []bool{false, true} {
			rt, v := stm.New(), stm.NewVar(0)
			err := rt.Atomically(func(tx stm.Tx) error {
				v.Update(tx, increment)
				elsewhere(func() {
					ctx, cancel := context.WithCancel(t.Context())
					_ = rt.AtomicallyContext(ctx, func(tx stm.Tx) error { v.Get(tx); cancel(); return nil },
						stm.WithPolicy(collecting{p, collects}))
				})
				return nil
			}, ordering, stm.WithMaxAttempts(1))
			require.Equal(t, collects, err == nil, "%s: %v", p.Name(), err)
		}
	}
}

// distant is Pessimistic, with an outline that begins far ahead.
type distant struct {
	policies.Policy
	from clock.Timestamp
}

func (d distant) Outline(_, _ clock.Timestamp, _ time.Duration, _ int) (intervals.Set, clock.Timestamp, policies.Habits) {
	return intervals.Range(d.from, clock.Infinity), clock.Infinity, policies.Habits{Collects: true}
}

func TestAnOutlineInTheFarFutureDoesNotUseUpTheClock(t *testing.T) {
	for _, from := range []clock.Timestamp{clock.Infinity / 2, clock.Infinity - 1, clock.Infinity} {
		c := clock.NewShared(nil)
		rt, v := stm.New(stm.WithClock(c)), stm.NewVar(0)
		require.NotPanics(t, func() { set(rt, v, 1, stm.WithPolicy(distant{policies.Pessimistic(), from})) })
		require.Less(t, c.Stamp(), clock.Infinity/2)
		requireFree(t, rt, v)
	}
}
