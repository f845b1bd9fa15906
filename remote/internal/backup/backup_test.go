package backup

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

var fixtures = flag.Bool("fixtures", false, "write the fixtures of a new stored format; never rewrite those of an old one")

const accounts, balance = 16, 100

func dial(t *testing.T, address string) *remote.Client {
	c, err := remote.Dial(t.Context(), address, remote.WithLogger(testbed.Quiet))
	require.NoError(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func account(c *remote.Client, i int) *stm.Var[int] {
	return remote.Var[int](c, fmt.Sprint("account/", i))
}

// backUpUnderLoad returns a backup of a cluster on two etcds, taken amid transfers.
func backUpUnderLoad(t *testing.T, protocol string, idle time.Duration) []byte {
	var etcds store.Etcds
	for range 2 {
		etcd, err := embedded.StartEtcd(t.Context(), t.TempDir())
		require.NoError(t, err)
		defer etcd.Close()
		etcds = append(etcds, etcd.Store(testbed.Quiet)...)
	}
	n, err := node.Start(t.Context(), node.Config{Name: "a", Listen: "127.0.0.1:0", Protocol: protocol, Etcds: etcds, Log: testbed.Quiet})
	require.NoError(t, err)
	defer n.Shutdown()
	c := dial(t, n.Addr())
	do := func(block func(stm.Tx)) {
		assert.NoError(t, c.Atomically(t.Context(), func(tx stm.Tx) error { block(tx); return nil }))
	}
	do(func(tx stm.Tx) {
		remote.Var[string](c, "greeting").Set(tx, "héllo")
		remote.Var[string](c, "gone").Set(tx, "")
		for i := range accounts {
			account(c, i).Set(tx, balance)
		}
	})
	time.Sleep(idle)
	do(func(tx stm.Tx) { remote.Delete(tx, remote.Var[string](c, "gone")) })

	var (
		stop    atomic.Bool
		workers sync.WaitGroup
	)
	moved := make(chan struct{})
	for range 8 {
		workers.Go(func() {
			for !stop.Load() {
				from, to := account(c, rand.N(accounts)), account(c, rand.N(accounts))
				do(func(tx stm.Tx) { from.Set(tx, from.Get(tx)-1); to.Set(tx, to.Get(tx)+1) })
				select {
				case moved <- struct{}{}:
				default:
				}
			}
		})
	}
	defer workers.Wait()
	defer stop.Store(true)
	probe, err := testbed.NewProbe(t.Context(), n.Addr())
	require.NoError(t, err)
	defer probe.Close()
	for range 10 {
		<-moved
	}
	var file bytes.Buffer
	_, err = Write(t.Context(), probe.Router, &file)
	require.NoError(t, err)
	return file.Bytes()
}

func restore(ctx context.Context, dir string, file []byte) error {
	etcd, err := embedded.StartEtcd(ctx, dir)
	if err != nil {
		return err
	}
	defer etcd.Close()
	return Restore(ctx, etcd.Store(testbed.Quiet), bytes.NewReader(file))
}

func requireWhole(t *testing.T, dir string) {
	cluster, err := embedded.Start(t.Context(), dir, node.Config{Log: testbed.Quiet})
	require.NoError(t, err)
	defer cluster.Close()
	c := dial(t, cluster.Addr())
	var found string
	require.NoError(t, c.Atomically(t.Context(), func(tx stm.Tx) error {
		total := 0
		for i := range accounts {
			total += account(c, i).Update(tx, func(n int) int { return n })
		}
		found = fmt.Sprint(total, remote.Var[string](c, "greeting").Get(tx), remote.Exists(tx, remote.Var[string](c, "gone")))
		return nil
	}))
	require.Equal(t, fmt.Sprint(accounts*balance, "héllo", false), found)
}

func TestABackupUnderLoadIsConsistent(t *testing.T) {
	for _, protocol := range protocols.Names() {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			var idle time.Duration
			if *fixtures {
				idle = 21 * time.Second // for a fold
			}
			dir, file := t.TempDir(), backUpUnderLoad(t, protocol, idle)
			require.NoError(t, restore(t.Context(), dir, file))
			requireWhole(t, dir)
			if *fixtures {
				require.NoError(t, os.WriteFile(fixture(store.Format, protocol), file, 0o666))
			}
		})
	}
}

func fixture(format int, protocol string) string {
	return filepath.Join("testdata", fmt.Sprintf("format%d-%s.backup", format, protocol))
}

func read(t testing.TB, name string) []byte {
	file, err := os.ReadFile(name)
	require.NoError(t, err)
	return file
}

// A backup has the stored values byte for byte: records, journal, and
// transactions in doubt.
func TestEveryStoredFormatOpens(t *testing.T) {
	for format := 1; format <= store.Format; format++ {
		for _, protocol := range protocols.Names() {
			dir := t.TempDir()
			require.NoError(t, restore(t.Context(), dir, read(t, fixture(format, protocol))))
			requireWhole(t, dir)
		}
	}
}

func TestARestoreReplacesOnlyAnUnfinishedOne(t *testing.T) {
	dir, file := t.TempDir(), read(t, fixture(1, "mvtl"))
	require.ErrorIs(t, restore(t.Context(), dir, file[:len(file)-40]), errCutShort)
	_, err := embedded.Start(t.Context(), dir, node.Config{Log: testbed.Quiet})
	require.ErrorContains(t, err, "did not finish")
	require.NoError(t, restore(t.Context(), dir, file))
	require.ErrorContains(t, restore(t.Context(), dir, read(t, fixture(1, "gmu"))), "already holds a cluster")
	requireWhole(t, dir)
}

func TestARecordOfAnUnknownFormatStopsTheNode(t *testing.T) {
	var file bytes.Buffer
	e := newEncoder(&file)
	require.NoError(t, e.frame(&wire.Cluster{Partitions: 1, Protocol: "mvtl"}))
	require.NoError(t, e.frame(&wire.Page{Records: []*wire.Change{{Key: []byte("record/kx"), Value: []byte{2}}}}))
	require.NoError(t, e.close())
	dir := t.TempDir()
	require.NoError(t, restore(t.Context(), dir, file.Bytes()))
	_, err := embedded.Start(t.Context(), dir, node.Config{Log: testbed.Quiet})
	assert.ErrorContains(t, err, `"kx" has format version 2`)
}

func TestAnyDamageIsFound(t *testing.T) {
	file := read(t, fixture(1, "ram-dur"))
	for i := range file {
		damaged := bytes.Clone(file)
		damaged[i] ^= 0x10
		_, flipped := Verify(bytes.NewReader(damaged))
		_, cut := Verify(bytes.NewReader(file[:i]))
		require.True(t, flipped != nil && cut != nil, "byte %d", i)
	}
	_, err := Verify(strings.NewReader(string(file) + "x"))
	assert.ErrorContains(t, err, "damaged")
}

func FuzzVerify(f *testing.F) {
	f.Add([]byte(magic + "\x09\x01\x10\x01\x1a\x04mvtl\x01\x01\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		if cluster, err := Verify(bytes.NewReader(file)); err == nil {
			require.Positive(t, cluster.Partitions)
		}
	})
}
