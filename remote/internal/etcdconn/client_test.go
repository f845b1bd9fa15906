//go:build unix

package etcdconn_test

import (
	"context"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/etcdconn"
	"github.com/mvtl/mvtl/remote/internal/testbed"
)

func TestMain(m *testing.M) {
	testbed.Main()
	os.Exit(m.Run())
}

func TestABadFollowerIsLeftForGood(t *testing.T) {
	for name, spoil := range map[string]func(*testbed.Etcd, int) error{
		"stopped":  func(e *testbed.Etcd, i int) error { return e.Members[i].Signal(syscall.SIGSTOP) },
		"isolated": (*testbed.Etcd).Isolate,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
			defer cancel()
			etcd := testbed.NewEtcd(t.TempDir(), 3, false, t.Output())
			t.Cleanup(func() { assert.NoError(t, testbed.Kill(etcd.Members...)) })
			require.NoError(t, testbed.Start(etcd.Members...))
			leader, err := etcd.Leader(ctx)
			require.NoError(t, err)
			follower := (leader + 1) % 3
			client, err := etcd.Connect(follower, leader, (leader+2)%3)
			require.NoError(t, err)
			defer func() { _ = client.Close() }()
			_, err = client.Put(ctx, "k", "before")
			require.NoError(t, err)

			require.NoError(t, spoil(etcd, follower))
			// The calls have no deadline to speak of. Taking turns would fail ten of them.
			failures := 0
			for range 30 {
				if _, err := client.Put(ctx, "k", "after"); err != nil {
					failures++
					assert.NotRegexp(t, "keepalive|timed out", err.Error(), "the call was left to run out")
				}
			}
			assert.LessOrEqual(t, failures, 3)
		})
	}
}

func TestAClosedPortIsNamed(t *testing.T) {
	address := testbed.FreeAddress()
	client, err := etcdconn.New(etcdconn.Config{Endpoints: []string{address}})
	require.NoError(t, err)
	defer func() { _ = client.Close() }()
	_, err = client.Get(t.Context(), "k")
	assert.ErrorContains(t, err, "cannot reach etcd at "+address)
	assert.ErrorContains(t, err, "connection refused")
}
