package remote_test

// Promise 3: a block is never applied twice.

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

// loseProposal starts an increment whose proposal, or the reply to it, is lost.
// It returns once that has happened.
func loseProposal(ctx context.Context, f *fixture, request bool) (proxy *testbed.Proxy, result <-chan error, hooks *atomic.Int32) {
	_, proxy = f.proxied()
	sprung := make(chan struct{})
	spring := sync.OnceFunc(func() { proxy.Lose(request, true); close(sprung) })
	lossy := f.tapped(func(r *wire.Request) {
		if r.GetMvtlJoint() != nil || r.GetGmuPrepare() != nil || r.GetDurCommit() != nil || r.GetGraphSubmit() != nil {
			spring()
		}
	}, proxy.Addr())
	hooks = new(atomic.Int32)
	result = lossy.start(ctx, func(tx stm.Tx) error {
		lossy.number("x", 0).Update(tx, increment)
		tx.OnCommit(func() { hooks.Add(1) })
		return nil
	})
	// A read of the key could get in the way of the proposal.
	<-sprung
	for stored := request; !stored; time.Sleep(time.Millisecond) {
		for _, err := range f.Keys(f.ctx, f.prefix) {
			require.NoError(f.t, err)
			stored = true
		}
	}
	return proxy, result, hooks
}

func eachLoss(t *testing.T, test func(t *testing.T, f *fixture, request bool)) {
	for name, request := range map[string]bool{"request": true, "reply": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			eachProtocol(t, func(t *testing.T, f *fixture) { test(t, f, request) })
		})
	}
}

func TestAfterALossTheClientAsks(t *testing.T) {
	eachLoss(t, func(t *testing.T, f *fixture, request bool) {
		proxy, result, hooks := loseProposal(f.ctx, f, request)
		proxy.Cut()
		require.NoError(t, <-result)
		assert.Equal(t, 1, get(f, f.number("x", 0)))
		assert.EqualValues(t, 1, hooks.Load())
	})
}

func TestAContextThatEndsFirstLeavesAnIDToAskAbout(t *testing.T) {
	eachLoss(t, func(t *testing.T, f *fixture, request bool) {
		ctx, cancel := context.WithCancel(f.ctx)
		proxy, result, hooks := loseProposal(ctx, f, request)
		cancel()
		err := <-result
		proxy.Cut()
		require.ErrorIs(t, err, remote.ErrOutcomeUnknown)
		require.NotErrorIs(t, err, context.Canceled, "that would mean that nothing was written")
		unknown, _ := errors.AsType[*remote.OutcomeUnknownError](err)
		require.ErrorContains(t, err, unknown.ID)

		for range 2 {
			committed, err := f.Outcome(f.ctx, unknown.ID)
			require.NoError(t, err)
			assert.Equal(t, !request, committed)
		}
		assert.Equal(t, map[bool]int{false: 1}[request], get(f, f.number("x", 0)))
		assert.Zero(t, hooks.Load())

		for id, want := range map[string]string{"": "is not the id", unknown.ID + "0": "is not the id", "0000000000000001" + unknown.ID[16:]: "another cluster"} {
			_, err := f.Outcome(f.ctx, id)
			assert.ErrorContains(t, err, want)
		}
	})
}
