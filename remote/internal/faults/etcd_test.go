//go:build unix

package faults

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/backup"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

// count adds n to a counter in each partition, and returns the counters.
func (b *bed) count(c *remote.Client, n int) (counts []int, err error) {
	ctx, cancel := context.WithTimeout(b.ctx, testbed.Patience)
	defer cancel()
	err = c.Atomically(ctx, func(tx stm.Tx) error {
		counts = nil
		for p := range partitions {
			v := remote.Var[int](c, testbed.KeyIn("counter", p, partitions))
			if counts = append(counts, v.Get(tx)+n); n != 0 {
				v.Set(tx, counts[p])
			}
		}
		return nil
	})
	return counts, err
}

func (b *bed) requireCount(c *remote.Client, n, want int) {
	b.t.Helper()
	counts, err := b.count(c, n)
	require.NoError(b.t, err)
	require.Equal(b.t, slices.Repeat([]int{want}, partitions), counts)
}

func (b *bed) restart(node int) {
	require.NoError(b.t, b.servers[node].Signal(syscall.SIGTERM))
	require.NoError(b.t, b.servers[node].Wait())
	require.NoError(b.t, testbed.Start(b.servers[node]))
}

func (b *bed) awaitHealth(want string) {
	b.t.Helper()
	require.EventuallyWithT(b.t, func(t *assert.CollectT) {
		response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + b.specs[0].Metrics + "/healthz")
		require.NoError(t, err)
		defer func() { _ = response.Body.Close() }()
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		assert.Contains(t, fmt.Sprint(response.StatusCode, " ", string(body)), want)
	}, testbed.Patience, 20*time.Millisecond)
}

// outgrowASnapshot takes one when the counters are 1. It returns a client that
// knows of later commits, and of a second node's later terms.
func (b *bed) outgrowASnapshot() (c *remote.Client, restore func() error) {
	c = b.dial(0)
	b.requireCount(c, 1, 1)
	restore, err := b.etcd[0].Snapshot()
	require.NoError(b.t, err)
	for i := range 40 {
		b.requireCount(c, 1, 2+i)
	}
	require.NoError(b.t, testbed.Start(b.addNode()))
	b.awaitBalance(2)
	b.requireCount(c, 1, 42)
	return c, restore
}

func TestRestoreASnapshotUnderARunningNode(t *testing.T) {
	under(t, []string{"mvtl", "ram-dur"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 1, lease: time.Minute})
		c, restore := b.outgrowASnapshot()
		_, before := b.probe.Layout()

		// The restore comes between an attempt's read and its write elsewhere.
		read, written := remote.Var[int](c, testbed.KeyIn("counter", 0, partitions)), remote.Var[int](c, testbed.KeyIn("copy", 1, partitions))
		once := sync.OnceFunc(func() {
			require.NoError(t, errors.Join(testbed.Kill(b.servers[1]), restore()))
			b.awaitBalance(1)
		})
		copied := 0
		require.NoError(t, c.Atomically(b.ctx, func(tx stm.Tx) error {
			copied = read.Get(tx)
			once()
			written.Set(tx, copied)
			return nil
		}))
		assert.Equal(t, 1, copied)
		b.requireCount(c, 100, 101)
		assert.Contains(t, b.log.String(), "etcd has gone back")
		b.restart(0)
		b.requireCount(c, 100, 201)

		// Clients of the first release accept only a higher term.
		b.awaitBalance(1)
		fresh, err := testbed.NewProbe(b.ctx, b.specs[0].Listen)
		require.NoError(t, err)
		defer fresh.Close()
		_, after := fresh.Layout()
		for p := range after {
			assert.Greater(t, after[p].Term, before[p].Term)
		}
	})
}

// No node sees it happen, so the terms that the client hears do go back.
func TestAClientOutlivesARestoreWithTheNodesDown(t *testing.T) {
	under(t, []string{"gmu"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 1})
		c, restore := b.outgrowASnapshot()

		require.NoError(t, errors.Join(testbed.Kill(b.servers...), restore(), testbed.Start(b.servers[0])))
		b.requireCount(c, 100, 101)
	})
}

func TestANodeStopsIfEtcdIsWiped(t *testing.T) {
	under(t, []string{"mvtl"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 1})
		require.NoError(t, b.etcd[0].Wipe())
		require.EventuallyWithT(t, func(t *assert.CollectT) {
			assert.Contains(t, b.log.String(), "etcd no longer holds this cluster")
		}, testbed.Patience, 20*time.Millisecond)
		assert.Error(t, b.servers[0].Wait())
		b.servers = nil
	})
}

// The pause is measured, so this needs an idle machine.
func TestABadFollowerOfEtcdCostsUnderTwoSeconds(t *testing.T) {
	under(t, nil, func(t *testing.T, protocol string) {
		for name, spoil := range map[string]func(*testbed.Etcd, int) error{
			"stopped":  func(e *testbed.Etcd, i int) error { return e.Members[i].Signal(syscall.SIGSTOP) },
			"isolated": (*testbed.Etcd).Isolate,
		} {
			t.Run(name, func(t *testing.T) {
				b := newBed(t, protocol, shape{etcds: 1, members: 3, lease: 5 * time.Second, nodes: 1, followerFirst: true})
				follower, c := slices.Index(b.etcd[0].Endpoints, b.specs[0].Etcd[0][0]), b.dial(0)
				run := func() (commits int, longest time.Duration) {
					for end := time.Now().Add(2 * time.Second); time.Now().Before(end); commits++ {
						began := time.Now()
						_, err := b.count(c, 1)
						require.NoError(t, err)
						longest = max(longest, time.Since(began))
					}
					return commits, longest
				}
				before, _ := run()
				require.NoError(t, spoil(b.etcd[0], follower))
				_, pause := run()
				after, later := run()
				t.Logf("a pause of %v; %d commits in 2 s before it, and %d after", pause, before, after)
				assert.Less(t, pause, 2*time.Second)
				assert.Less(t, later, time.Second)
			})
		}
	})
}

func TestEtcdRunsOutOfSpace(t *testing.T) {
	under(t, []string{"mvtl"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 1, lease: time.Minute, quota: 4 << 20})
		c := b.dial(0)
		b.requireCount(c, 1, 1)
		// Something else fills it, since the node would stop in time.
		etcd, err := b.etcd[0].Dial()
		require.NoError(t, err)
		defer func() { _ = etcd.Close() }()
		for i := 0; err == nil; i++ {
			_, err = etcd.Put(b.ctx, fmt.Sprint("other/", i), strings.Repeat("v", 512<<10))
		}
		require.ErrorContains(t, err, "space exceeded")

		// Nothing hangs, though this commit may have been caught half-way.
		const cause = "etcd is out of space"
		_, err = b.count(c, 1)
		require.ErrorContains(t, err, "etcd is")
		b.awaitHealth("503 " + cause)
		_, err = backup.Write(b.ctx, b.probe.Router, io.Discard)
		assert.ErrorContains(t, err, cause)
		if _, err = b.count(c, 0); err != nil {
			assert.ErrorContains(t, err, cause)
		}

		// The way out that the manual gives.
		b.etcd[0].Quota = 64 << 20
		require.NoError(t, errors.Join(testbed.Kill(b.etcd[0].Members...), testbed.Start(b.etcd[0].Members...)))
		_, err = etcd.AlarmDisarm(b.ctx, new(clientv3.AlarmMember))
		require.NoError(t, err)
		b.awaitHealth("200 ok")
		counts, err := b.count(c, 1)
		require.NoError(t, err)
		assert.Contains(t, [][]int{{2, 2, 2, 2}, {3, 3, 3, 3}}, counts)
	})
}
