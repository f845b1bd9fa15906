package remote_test

// What the protocols gmu and ram-dur claim, on running clusters.

import (
	"bytes"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

func TestGMUsReadersNeverAbortAndSendOnlyReads(t *testing.T) {
	f := on(t, "gmu")
	load := testbed.NewLoad("gmu", f.prefix, 8)
	for seed := range uint64(4) {
		load.Start(f.Client, seed, 0)
	}
	reader := f.tapped(func(r *wire.Request) {
		assert.True(t, r.GetGmuRead() != nil || r.GetHello() != nil, "%v", r)
	}, f.address)
	for range 10 {
		attempts := 0
		require.NoError(t, reader.View(f.ctx, func(tx stm.Tx) error {
			attempts++
			for k := range 8 {
				if k == 4 {
					require.NoError(t, load.AwaitCommits(1))
				}
				remote.Var[int](reader.Client, fmt.Sprint(f.prefix, "/", k)).Get(tx)
			}
			return nil
		}))
		require.Equal(t, 1, attempts)
	}
	require.NoError(t, load.Stop(f.Client))
}

const records, recordSize = 300, 4096

func record(f *fixture, i int) (*stm.Var[[]byte], []byte) {
	return remote.Var[[]byte](f.Client, fmt.Sprint("record/", i), remote.WithCodec(remote.Raw())), bytes.Repeat([]byte{byte(i)}, recordSize)
}

func storeRecords(f *fixture) {
	for first := 0; first < records; first += 100 {
		f.do(func(tx stm.Tx) {
			for i := first; i < first+100; i++ {
				v, value := record(f, i)
				v.Set(tx, value)
			}
		})
	}
}

func readRecords(f *fixture) {
	for i := range records {
		v, value := record(f, i)
		require.True(f.t, bytes.Equal(value, get(f, v)), "record %d", i)
	}
}

// join adds a node, and returns once it is healthy.
func join(t *testing.T, c *embedded.Cluster, cfg node.Config) *node.Node {
	cfg.Listen, cfg.Etcds, cfg.Log = "127.0.0.1:0", c.Etcd.Store(testbed.Quiet), testbed.Quiet
	n, err := node.Start(t.Context(), cfg)
	require.NoError(t, err)
	t.Cleanup(n.Shutdown)
	require.NoError(t, n.AwaitHealth(t.Context()))
	return n
}

func (f *fixture) node(p testbed.Probe, name string) testbed.Figures {
	figures, err := p.Node(f.ctx, name)
	require.NoError(f.t, err)
	return figures
}

func TestRAMDURServesMoreThanANodeCanHold(t *testing.T) {
	settings := protocol.Settings{CacheBytes: records * recordSize * 3 / 4}
	f, cluster := onOwn(t, node.Config{Protocol: "ram-dur", Settings: settings})
	probe := f.probe()
	storeRecords(f)
	readRecords(f)
	assert.LessOrEqual(t, f.node(probe, "dev")["cache_bytes"], settings.CacheBytes)
	require.Positive(t, f.total(probe)["durable_reads_total"], "one node has to use the durable copy")

	join(t, cluster, node.Config{Name: "second", Settings: settings})
	for f.node(probe, "second")["partitions"] < partitions/2 {
		time.Sleep(10 * time.Millisecond)
	}
	// Once the new owner has read its share, the two hold it all between them.
	for before := int64(0); before < f.total(probe)["durable_reads_total"]; readRecords(f) {
		before = f.total(probe)["durable_reads_total"]
	}
	assert.Positive(t, f.node(probe, "second")["owned_keys"])
	for _, name := range []string{"dev", "second"} {
		assert.LessOrEqual(t, f.node(probe, name)["cache_bytes"], settings.CacheBytes)
	}
}

func TestACacheOnlyNodeWarmsUpUnderLoad(t *testing.T) {
	f, cluster := onOwn(t, node.Config{Protocol: "ram-dur"})
	storeRecords(f)
	load := testbed.NewLoad("ram-dur", f.prefix, 8)
	for seed := range uint64(2) {
		load.Start(f.Client, seed, time.Millisecond)
	}
	probe := f.probe()
	join(t, cluster, node.Config{Name: "cache", CacheOnly: true})
	for f.node(probe, "cache")["remote_reads_total"] < records/4 { // the client hears of it with its next heartbeat
		readRecords(f)
	}
	later := f.node(probe, "cache")
	// Rule 3 keeps some from being cached at the first try.
	for earlier := (testbed.Figures{}); later["remote_reads_total"] > earlier["remote_reads_total"]; {
		readRecords(f)
		earlier, later = later, f.node(probe, "cache")
		require.Greater(t, later["reads_total"]-earlier["reads_total"], int64(records/4))
	}
	assert.Zero(t, later["owned_keys"]+later["partitions"])
	require.NoError(t, load.Stop(f.Client))
	require.NoError(t, load.Check())
}

// The reads are of many sizes, so the store cuts some of the trips that they share short.
func TestRAMDURGivesEachOfManyColdReadsItsOwnValues(t *testing.T) {
	f, _ := onOwn(t, node.Config{Protocol: "ram-dur", Settings: protocol.Settings{CacheBytes: 1}})
	storeRecords(f)
	var reading sync.WaitGroup
	for first := range records {
		reading.Go(func() {
			var vars []*stm.Var[[]byte]
			for i := first; i < min(first+1+first%100, records); i++ {
				v, _ := record(f, i)
				vars = append(vars, v)
			}
			assert.NoError(t, f.View(f.ctx, func(tx stm.Tx) error {
				remote.Prefetch(tx, vars...)
				for i, v := range vars {
					assert.Equal(t, byte(first+i), v.Get(tx)[0])
				}
				return nil
			}))
		})
	}
	reading.Wait()
}
