package store_test

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/etcdconn"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type rig struct {
	t      *testing.T
	client *etcdconn.Client
	etcd   *store.Etcd
	lease  *store.Lease
	term   int64
}

func TestMain(m *testing.M) {
	testbed.Main()
	os.Exit(m.Run())
}

func newRig(t *testing.T) *rig {
	server, err := embedded.StartEtcd(t.Context(), t.TempDir())
	require.NoError(t, err)
	t.Cleanup(server.Close)
	return rigUnder(t, server.Client, "")
}

func rigUnder(t *testing.T, client *etcdconn.Client, prefix string) *rig {
	r := &rig{t: t, client: client, etcd: store.New(client, store.Options{Prefix: prefix, Log: testbed.Quiet})}
	go r.etcd.Run(t.Context())
	var err error
	r.lease, err = r.etcd.Lease(t.Context(), time.Minute)
	require.NoError(t, err)
	return r
}

type term struct {
	*store.Journal
	ctx context.Context
	end context.CancelCauseFunc
}

// next ends partition 0's term, and opens another.
func (r *rig) next() (term, error) { return r.nextOf(0, &r.term) }

func (r *rig) nextOf(partition int, number *int64) (term, error) {
	ctx, end := context.WithCancelCause(r.lease.Context())
	require.NoError(r.t, r.lease.Resign(ctx, partition, *number))
	require.NoError(r.t, r.lease.Campaign(ctx, partition, "node"))
	poll, err := r.lease.Poll(ctx)
	require.NoError(r.t, err)
	*number = poll.Leaders[partition].Term
	j, err := r.lease.Open(ctx, end, partition, *number, func(done []func()) {
		for _, f := range done {
			f()
		}
	})
	if err == nil {
		j.Attach()
	}
	return term{j, ctx, end}, err
}

func (r *rig) mustNext() term {
	j, err := r.next()
	require.NoError(r.t, err)
	return j
}

func (j term) write(changes ...*wire.Change) error {
	done := make(chan struct{})
	j.Write(changes, true, func() { close(done) })
	select {
	case <-done:
		return nil
	case <-j.ctx.Done():
		return context.Cause(j.ctx)
	}
}

func (r *rig) records(j term, prefix string) map[string]string {
	found, last := map[string]string{}, ""
	require.NoError(r.t, j.Scan(j.ctx, prefix, "", func(key string, value []byte) bool {
		require.Greater(r.t, key, last)
		found[key], last = string(value), key
		return true
	}))
	return found
}

func (r *rig) stored() map[string]string {
	response, err := r.client.Get(r.t.Context(), store.DefaultPrefix+"data/", clientv3.WithPrefix())
	require.NoError(r.t, err)
	all := map[string]string{}
	for _, kv := range response.Kvs {
		all[strings.TrimPrefix(string(kv.Key), store.DefaultPrefix+"data/000/")] = string(kv.Value)
	}
	return all
}

func put(key, value string) *wire.Change { return &wire.Change{Key: []byte(key), Value: []byte(value)} }

func TestRecordsMatchAMapThroughFoldsAndTerms(t *testing.T) {
	r, rng, model := newRig(t), rand.New(rand.NewPCG(1, 0)), map[string]string{}
	j := r.mustNext()
	for step := range 200 {
		var changes []*wire.Change
		for range rng.IntN(5) {
			key := fmt.Sprint([]string{store.Values, store.Decisions}[rng.IntN(2)], rng.IntN(8))
			if delete(model, key); rng.IntN(3) == 0 {
				changes = append(changes, store.Delete(key))
			} else {
				model[key], changes = fmt.Sprint(step), append(changes, put(key, fmt.Sprint(step)))
			}
		}
		require.NoError(t, j.write(changes...))
		switch rng.IntN(10) {
		case 0:
			j = r.mustNext()
		case 1, 2:
			require.NoError(t, j.Fold())
		}
		require.Equal(t, model, r.records(j, ""), "step %d", step)
		values, err := j.Get(j.ctx, []string{"k1", "d1"})
		require.NoError(t, err)
		require.Equal(t, []string{model["k1"], model["d1"]}, []string{string(values[0]), string(values[1])})
	}
	require.NoError(t, j.Fold())
	assert.Len(t, r.stored(), len(model)+1, "the records and the mark")
}

func TestAWriteBeyondEtcdsLimitsForOneTransaction(t *testing.T) {
	r := newRig(t)
	j := r.mustNext()
	var many []*wire.Change
	for i := range 1000 {
		many = append(many, put(fmt.Sprint("k", i%500), "v"))
	}
	large := strings.Repeat("v", 900<<10)
	for i := range 4 {
		j.Write([]*wire.Change{put(fmt.Sprint("p", i), large)}, false, nil)
	}
	require.NoError(t, j.write(many...))
	require.NoError(t, j.Fold())
	assert.Len(t, r.records(r.mustNext(), ""), 504)
}

func TestADeposedLeaderChangesNothing(t *testing.T) {
	r := newRig(t)
	old := r.mustNext()
	require.NoError(t, old.write(put("k", "old")))
	current := r.mustNext()
	before := r.stored()
	assert.ErrorIs(t, old.Fold(), store.ErrDeposed)
	_, err := old.Get(old.ctx, nil)
	assert.ErrorIs(t, err, store.ErrDeposed)
	assert.ErrorIs(t, old.write(put("k", "late")), store.ErrDeposed)
	assert.Equal(t, before, r.stored())
	assert.NoError(t, current.write(put("k", "new")))
}

func TestAnEntryThatLandsAfterItsFoldIsIgnored(t *testing.T) {
	r := newRig(t)
	j := r.mustNext()
	require.NoError(t, j.write(put("k", "first")))
	early := r.stored()
	require.NoError(t, j.write(put("k", "second")))
	require.NoError(t, j.Fold())
	for key, value := range early {
		_, err := r.client.Put(t.Context(), store.DefaultPrefix+"data/000/"+key, value)
		require.NoError(t, err)
	}
	assert.Equal(t, map[string]string{"k": "second"}, r.records(r.mustNext(), "k"))
}

func TestAnUnknownFormatIsRefusedUntouched(t *testing.T) {
	r := newRig(t)
	require.NoError(t, r.mustNext().write(put("k", "v")))
	entry := slices.Collect(maps.Keys(r.stored()))[0]
	_, err := r.client.Put(t.Context(), store.DefaultPrefix+"data/000/"+entry, "\x02later")
	require.NoError(t, err)
	before := r.stored()
	_, err = r.next()
	assert.ErrorIs(t, err, store.ErrFormat)
	assert.ErrorContains(t, err, "format version 2, and this program knows only 1")
	assert.Equal(t, before, r.stored())

	_, err = r.client.Put(t.Context(), store.DefaultPrefix+"cluster", "\x02later")
	require.NoError(t, err)
	_, err = store.Etcds{r.etcd}.Establish(t.Context(), 0, "")
	assert.ErrorIs(t, err, store.ErrFormat)
}

func TestHistoryIsCompactedButForWhatABackupNeeds(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	j := r.mustNext()
	first := r.term
	r.etcd.SetMaxHold(testbed.Patience)
	require.NoError(t, j.write(put("k", "backed up")))
	revision, err := j.Hold(ctx)
	require.NoError(t, err)
	_, err = j.Hold(ctx)
	require.ErrorContains(t, err, "another backup")
	require.NoError(t, j.Release(ctx, revision))
	require.Error(t, j.Release(ctx, revision))

	require.NoError(t, j.write(put("k", "later")))
	require.NoError(t, j.Fold())
	require.NoError(t, r.etcd.Compact(ctx))
	page, err := r.etcd.Dump(ctx, 0, revision, "")
	require.NoError(t, err)
	require.Len(t, page.Records, 1)
	assert.True(t, bytes.Contains(page.Records[0].Value, []byte("backed up")))
	_, err = r.etcd.Dump(ctx, 0, first, "")
	assert.ErrorContains(t, err, "compacted")
}

func TestTheEtcdClustersMustBeTheOnesItWasCreatedOn(t *testing.T) {
	r := newRig(t)
	at := func(prefixes ...string) (all store.Etcds) {
		for _, prefix := range prefixes {
			all = append(all, store.New(r.client, store.Options{Prefix: prefix, Log: testbed.Quiet}))
		}
		return all
	}
	_, err := at("a/", "b/").Establish(t.Context(), 6, "gmu")
	require.NoError(t, err)
	_, err = r.client.Put(t.Context(), "a/data/000/folded", "")
	require.NoError(t, err)
	for want, etcds := range map[string]store.Etcds{
		"on 2 etcd clusters, not 1": at("a/"), "had another place": at("b/", "a/"), "has no record of this cluster": at("a/", "c/"), "holds another mvtl cluster": at("c/", "b/"),
	} {
		_, err := etcds.Establish(t.Context(), 0, "")
		assert.ErrorContains(t, err, want)
	}
	// One that found no cluster, and was then slow, is not turned away for the data.
	_, err = store.Complete(at("a/", "b/"), t.Context(), new(wire.Cluster), make([]*wire.Cluster, 2))
	assert.ErrorIs(t, err, store.ErrOvertaken)

	cluster, err := at("a/", "b/").Establish(t.Context(), 0, "")
	require.NoError(t, err)
	assert.Equal(t, "6 gmu", fmt.Sprint(cluster.Partitions, " ", cluster.Protocol))
}
