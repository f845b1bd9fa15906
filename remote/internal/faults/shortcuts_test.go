//go:build unix

package faults

import (
	"context"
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

// dialQueueing returns a client to which a key is always hot.
func (b *bed) dialQueueing(key string) *remote.Client {
	c, err := remote.Dial(testbed.Tap(b.ctx, func(r *wire.Request) {
		if m := r.GetMvtlLock(); m != nil && !m.Known && len(m.Reads) == 1 && string(m.Reads[0]) == key {
			m.Queue = true
		}
	}), b.specs[0].Listen, remote.WithLogger(testbed.Quiet))
	require.NoError(b.t, err)
	b.t.Cleanup(func() { _ = c.Close() })
	return c
}

// postponeHorizon lets a partition answer reads for a while, with no write.
func (b *bed) postponeHorizon(partition int) {
	m := &wire.MvtlSnapshot{Timestamp: time.Now().Add(time.Minute).UnixNano(), Reads: [][]byte{[]byte(testbed.KeyIn("other", partition, partitions))}}
	_, err := b.probe.Ask(b.ctx, partition, &wire.Request{Op: &wire.Request_MvtlSnapshot{MvtlSnapshot: m}})
	require.NoError(b.t, err)
}

// killAndReplace spares the new node the wait for the old one's lease.
func (b *bed) killAndReplace() {
	require.NoError(b.t, testbed.Kill(b.servers[0]))
	etcd, err := b.etcd[0].Dial()
	require.NoError(b.t, err)
	defer func() { _ = etcd.Close() }()
	leases, err := etcd.Leases(b.ctx)
	require.NoError(b.t, err)
	for _, lease := range leases.Leases {
		_, err := etcd.Revoke(b.ctx, lease.ID)
		require.NoError(b.t, err)
	}
	require.NoError(b.t, testbed.Start(b.servers[0]))
}

// Every commit sets x and y, in two partitions, to the same number. The node's
// writes stop reaching etcd, calls pile up on versions that are not durable, and
// the node is killed.
func TestKillBetweenAnEarlyReleaseAndItsWrite(t *testing.T) {
	t.Parallel()
	b := newBed(t, "mvtl", shape{etcds: 1, members: 1, nodes: 1, proxied: true, lease: time.Minute})
	hot := testbed.KeyIn("x", 0, partitions)
	c := b.dialQueueing(hot)
	x, y, z := remote.Var[int](c, hot), remote.Var[int](c, testbed.KeyIn("y", 1, partitions)), remote.Var[int](c, testbed.KeyIn("z", 2, partitions))
	b.postponeHorizon(0)
	b.postponeHorizon(1)
	b.proxies[1].Lose(true, true)

	var (
		killed   atomic.Bool
		running  sync.WaitGroup
		replaced = make(chan struct{})
	)
	// start returns once the block has read a value of x.
	start := func(name string, want int, rest func(stm.Tx, int)) {
		seen := make(chan struct{})
		see := sync.OnceFunc(func() { close(seen) })
		running.Go(func() {
			doomed := false
			assert.NoError(t, c.Atomically(b.ctx, func(tx stm.Tx) error {
				n := x.Get(tx)
				if doomed = !killed.Load(); n == want {
					see()
				}
				rest(tx, n)
				return nil
			}), name)
			assert.False(t, doomed, "%s: an attempt that rested on a lost commit has stood", name)
		})
		select {
		case <-seen:
		case <-b.ctx.Done():
			require.NoError(t, context.Cause(b.ctx), name)
		}
	}
	const chain = 3
	for i := range chain {
		start("an increment", i, func(tx stm.Tx, n int) { x.Set(tx, n+1); y.Set(tx, n+1) })
	}
	start("a read alone", chain, func(stm.Tx, int) {})
	start("a write elsewhere", chain, func(tx stm.Tx, n int) { <-replaced; z.Set(tx, n) })
	start("a read elsewhere", chain, func(tx stm.Tx, n int) {
		<-replaced
		assert.Equal(t, n, y.Get(tx), "an attempt saw half of a commit")
	})
	running.Go(func() {
		assert.NoError(t, c.View(b.ctx, func(tx stm.Tx) error {
			assert.True(t, x.Get(tx) == 0 || killed.Load(), "a View saw what was not durable")
			return nil
		}))
	})

	killed.Store(true)
	b.killAndReplace()
	close(replaced)
	running.Wait()
	require.NoError(t, c.Atomically(b.ctx, func(tx stm.Tx) error {
		assert.Equal(t, []int{chain, chain}, []int{x.Get(tx), y.Get(tx)})
		return nil
	}))
}
