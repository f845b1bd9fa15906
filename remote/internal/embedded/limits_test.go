package embedded_test

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	pb "go.etcd.io/etcd/api/v3/etcdserverpb"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/backup"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

var large = make([]byte, 64<<10)

func value(c *remote.Client, i int) *stm.Var[[]byte] {
	return remote.Var[[]byte](c, fmt.Sprint("k", i), remote.WithCodec(remote.Raw()))
}

func set(ctx context.Context, c *remote.Client, i int) error {
	return c.Atomically(ctx, func(tx stm.Tx) error {
		value(c, i).Set(tx, large)
		return nil
	})
}

func TestAFullFolderStillServes(t *testing.T) {
	for _, protocol := range protocols.Names() {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
			defer cancel()
			dir := t.TempDir()
			with := func(quota int64, f func(*embedded.Cluster, *remote.Client)) {
				cluster, err := embedded.StartWithQuota(ctx, dir, quota, node.Config{Protocol: protocol, Log: testbed.Quiet})
				require.NoError(t, err)
				defer cluster.Close()
				f(cluster, dial(t, cluster))
			}
			const values, quota = 24, 1 << 20
			with(64<<20, func(cluster *embedded.Cluster, c *remote.Client) {
				for i := range values {
					require.NoError(t, set(ctx, c, i))
				}
				// As in a folder that filled up under a quota of etcd's own.
				_, err := cluster.Etcd.Client.Maintenance.Alarm(ctx, &pb.AlarmRequest{Action: pb.AlarmRequest_ACTIVATE, MemberID: 1, Alarm: pb.AlarmType_NOSPACE})
				require.NoError(t, err)
			})
			with(quota, func(cluster *embedded.Cluster, c *remote.Client) {
				assert.ErrorContains(t, set(ctx, c, values), "start mvtld dev with a larger --quota")
				for p := range 2 { // whichever of the two is the home
					assert.ErrorContains(t, c.Atomically(ctx, func(tx stm.Tx) error {
						remote.Var[int](c, testbed.KeyIn("other", p, 4)).Set(tx, 1)
						remote.Delete(tx, remote.Var[int](c, testbed.KeyIn("other", 1-p, 4)))
						return nil
					}), "etcd is full")
				}
				for i := range values {
					require.NoError(t, c.Atomically(ctx, func(tx stm.Tx) error {
						assert.Len(t, value(c, i).Get(tx), len(large))
						remote.Delete(tx, value(c, i))
						return nil
					}))
				}
				require.EventuallyWithT(t, func(t *assert.CollectT) { assert.NoError(t, set(ctx, c, 0)) }, testbed.Patience, 50*time.Millisecond)

				var err error
				for i := 0; err == nil; i++ {
					require.Less(t, i, 2*quota/len(large))
					err = set(ctx, c, i)
				}
				assert.ErrorContains(t, err, "etcd is full")
				probe, err := testbed.NewProbe(ctx, cluster.Addr())
				require.NoError(t, err)
				defer probe.Close()
				_, err = backup.Write(ctx, probe.Router, io.Discard)
				assert.NoError(t, err)
			})
		})
	}
}

func heap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // for what pools held
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// Either etcd's raft log or the old versions would hold all that is written.
func TestMemoryDoesNotFollowWhatIsOverwritten(t *testing.T) {
	cfg := node.Config{Partitions: 1, OldVersionBytes: 1 << 20, Log: testbed.Quiet}
	cfg.TransactionTimeout = 10 * time.Minute
	cluster, err := embedded.Start(t.Context(), t.TempDir(), cfg)
	require.NoError(t, err)
	defer cluster.Close()
	const writes = 400
	c, before := dial(t, cluster), heap()
	for range writes {
		require.NoError(t, set(t.Context(), c, 0))
	}
	assert.EventuallyWithT(t, func(t *assert.CollectT) {
		assert.Less(t, heap()-before, writes*len(large)*2/3)
	}, testbed.Patience, 100*time.Millisecond)
}
