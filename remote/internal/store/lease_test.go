package store_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/etcdconn"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/testbed"
)

func startEtcd(t *testing.T, members int, quick bool) *testbed.Etcd {
	etcd := testbed.NewEtcd(t.TempDir(), members, quick, t.Output())
	t.Cleanup(func() { assert.NoError(t, testbed.Kill(etcd.Members...)) })
	require.NoError(t, testbed.Start(etcd.Members...))
	return etcd
}

func connect(t *testing.T, etcd *testbed.Etcd, members ...int) *etcdconn.Client {
	client, err := etcd.Connect(members...)
	require.NoError(t, err)
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func TestNothingIsWrittenBehindWhatARestoreLost(t *testing.T) {
	t.Parallel()
	etcd := startEtcd(t, 1, true)
	var (
		rigs     []*rig
		journals []term
	)
	for i := range 3 {
		r := rigUnder(t, connect(t, etcd), fmt.Sprint(i, "/"))
		rigs, journals = append(rigs, r), append(journals, r.mustNext())
		require.NoError(t, journals[i].write(put("k1", "kept")))
	}
	restore, err := etcd.Snapshot()
	require.NoError(t, err)
	for _, j := range journals {
		require.NoError(t, j.write(put("k2", "lost")))
	}
	require.NoError(t, restore())

	// Others bring the revision up again, so it gives nothing away.
	other := connect(t, etcd)
	for range 20 {
		_, err := other.Put(t.Context(), "other", "")
		require.NoError(t, err)
	}
	assert.ErrorIs(t, journals[0].write(put("k3", "behind a gap")), store.ErrRolledBack)
	assert.ErrorIs(t, journals[1].Fold(), store.ErrRolledBack)
	_, err = journals[2].Get(t.Context(), nil)
	assert.ErrorIs(t, err, store.ErrRolledBack)

	for i, r := range rigs {
		require.NoError(t, r.etcd.Depose(t.Context()))
		next := rigUnder(t, other, fmt.Sprint(i, "/"))
		assert.Equal(t, map[string]string{"k1": "kept"}, next.records(next.mustNext(), ""))
	}
}

// A member that has just been cut off still thinks that it has a leader, and
// answers by itself a transaction that reads nothing.
func TestOneMemberCannotVouchForATerm(t *testing.T) {
	t.Parallel()
	etcd := startEtcd(t, 3, false)
	leader, err := etcd.Leader(t.Context())
	require.NoError(t, err)
	follower, healthy := (leader+1)%3, store.New(connect(t, etcd, leader), store.Options{Log: testbed.Quiet})
	j := rigUnder(t, connect(t, etcd, follower), "").mustNext()
	_, err = j.Get(t.Context(), nil)
	require.NoError(t, err)

	require.NoError(t, etcd.Isolate(follower))
	require.NoError(t, healthy.Vacate(t.Context()))
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, err = j.Get(ctx, nil)
	assert.Error(t, err)
}

func TestABackupTakesNoPageFromARestoredEtcd(t *testing.T) {
	t.Parallel()
	etcd := startEtcd(t, 1, true)
	restore, err := etcd.Snapshot()
	require.NoError(t, err)
	r := rigUnder(t, connect(t, etcd), "")
	j := r.mustNext()
	require.NoError(t, j.write(put("k", "backed up")))
	revision, err := j.Hold(t.Context())
	require.NoError(t, err)
	require.NoError(t, restore())

	other := connect(t, etcd)
	for range revision { // it comes round again
		_, err := other.Put(t.Context(), "other", "")
		require.NoError(t, err)
	}
	_, err = store.New(other, store.Options{Log: testbed.Quiet}).Dump(t.Context(), 0, revision, "")
	assert.ErrorIs(t, err, store.ErrRolledBack)
}
