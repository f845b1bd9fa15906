package remote_test

import (
	"context"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

func TestDialTakesSeveralAddresses(t *testing.T) {
	f, down := on(t, "mvtl"), testbed.FreeAddress()
	set(f, f.number("x", 0), 7)
	for _, addresses := range [][]string{{f.address, down}, {down, " " + f.address}, {down, down, f.address, f.address}} {
		other := f.via(strings.Join(addresses, ","))
		assert.Equal(t, 7, get(other, other.number("x", 0)))
	}

	alsoDown := testbed.FreeAddress()
	_, err := remote.Dial(f.ctx, down+","+alsoDown)
	assert.Regexp(t, down+": .*refused.*; "+alsoDown+": .*refused", err)
	for _, bad := range []string{f.address + ",", f.address + ",nowhere", down + " " + f.address} {
		_, err = remote.Dial(f.ctx, bad)
		assert.ErrorContains(t, err, "is not a HOST:PORT")
	}
}

func TestDialDoesNotWaitForASilentAddress(t *testing.T) {
	f := on(t, "mvtl")
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = silent.Close() }()

	ended := make(chan error, 1)
	ctx := link.Tamper(f.ctx, func(o *link.Options) {
		dial := o.Dial
		o.Open = func(ctx context.Context, address string) (wire.Stream, error) {
			if address != f.address {
				context.AfterFunc(ctx, func() { ended <- context.Cause(ctx) })
			}
			return dial(ctx, address)
		}
	})
	c, err := remote.Dial(ctx, silent.Addr().String()+","+f.address)
	require.NoError(t, err)
	assert.ErrorIs(t, <-ended, context.Canceled, "it was dropped for the other, and did not time out")
	require.NoError(t, c.Close())

	ctx, cancel := context.WithTimeout(f.ctx, time.Millisecond)
	defer cancel()
	_, err = remote.Dial(ctx, silent.Addr().String()+","+silent.Addr().String())
	assert.ErrorIs(t, err, context.DeadlineExceeded)
}

// A cluster in the client's own process has no operator to notice that it has failed.
func TestCallsEndWhenAnEmbeddedClusterFails(t *testing.T) {
	f, failed := on(t, "mvtl"), make(chan error)
	c, err := remote.Dial(link.Tamper(f.ctx, func(o *link.Options) { o.Failed = failed }), f.address)
	require.NoError(t, err)
	defer func() { _ = c.Close() }()
	go func() { failed <- errBlock }()
	err = c.Atomically(f.ctx, func(tx stm.Tx) error {
		tx.Check(remote.Var[bool](c, f.prefix+"never").Get(tx))
		return nil
	})
	assert.ErrorContains(t, err, "the cluster has failed: "+errBlock.Error())
}
