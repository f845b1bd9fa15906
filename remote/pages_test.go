package remote_test

// The code of docs/remote/using.md.

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/stm"
)

//nolint:errcheck // as the page has it
func payBob(ctx context.Context, address string) error {
	c, err := remote.Dial(ctx, address) // any node, such as "127.0.0.1:7420"; it learns the rest
	if err != nil {
		return err
	}
	defer c.Close()

	from, to := remote.Var[int](c, "accounts/ada"), remote.Var[int](c, "accounts/bob")
	return c.Atomically(ctx, func(tx stm.Tx) error {
		tx.Check(from.Get(tx) >= 30) // sleeps until someone pays in: mvtld put accounts/ada 100
		from.Set(tx, from.Get(tx)-30)
		to.Set(tx, to.Get(tx)+30)
		return nil
	})
}

func TestTheGuidesTransferGoesThroughOnceItIsPaidFor(t *testing.T) {
	f, _ := onOwn(t, node.Config{})
	paid := make(chan error)
	go func() { paid <- payBob(f.ctx, f.address) }()

	ada, bob := remote.Var[int](f.Client, "accounts/ada"), remote.Var[int](f.Client, "accounts/bob")
	set(f, ada, 100)
	require.NoError(t, <-paid)
	assert.Equal(t, []int{70, 30}, []int{get(f, ada), get(f, bob)})
}

//nolint:errcheck // as the page has it
func withNoServer(ctx context.Context, block func(*remote.Client, stm.Tx)) error {
	c, err := embedded.Open(ctx, "mvtl-data") // makes the folder if need be
	if err != nil {
		return err
	}
	defer c.Close() // stops the cluster

	return c.Atomically(ctx, func(tx stm.Tx) error { block(c, tx); return nil })
}

func TestTheGuidesEmbeddedClusterMakesItsFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, withNoServer(t.Context(), func(c *remote.Client, tx stm.Tx) { remote.Var[int](c, "x").Set(tx, 1) }))
	assert.DirExists(t, "mvtl-data")
}

func committed(c *remote.Client, err error) (bool, error) {
	if unknown, ok := errors.AsType[*remote.OutcomeUnknownError](err); ok {
		return c.Outcome(context.Background(), unknown.ID) // true if it committed
	}
	return err == nil, err
}

func TestTheGuideLearnsOfACommitWhoseReplyWasLost(t *testing.T) {
	f := on(t, "mvtl")
	ctx, cancel := context.WithCancel(f.ctx)
	proxy, result, _ := loseProposal(ctx, f, false)
	cancel()
	err := <-result
	proxy.Cut()
	require.Error(t, err)

	ok, err := committed(f.Client, err)
	require.NoError(t, err)
	assert.True(t, ok)
}
