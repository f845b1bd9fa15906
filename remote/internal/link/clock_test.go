package link

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/remote/internal/wiretest"
)

// A node may be restarted with a wider bound, to let in clients on other machines.
// Those rely on the commits of the clients that were there before to wait for it.
func TestAClientKeepsToTheWidestSkewBoundThatItHasHeard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bound := make(chan time.Duration, 1)
		streams := make(chan context.CancelFunc, 1)
		bound <- 2 * ClockError
		r, err := Connect(t.Context(), "a:1", Options{Open: func(ctx context.Context, _ string) (wire.Stream, error) {
			ctx, end := context.WithCancel(ctx)
			streams <- end
			node := wiretest.NewNode(1, 2)
			node.MaxSkew = <-bound
			return node.Open(ctx, "")
		}})
		require.NoError(t, err)
		defer r.Close()
		require.Equal(t, 2*ClockError, r.MaxSkew())

		for _, restartWith := range []time.Duration{2 * time.Millisecond, time.Millisecond} {
			bound <- restartWith
			(<-streams)()
			time.Sleep(time.Minute)
			require.Empty(t, bound, "it has connected again")
			assert.Equal(t, 2*time.Millisecond, r.MaxSkew())
		}
	})
}
