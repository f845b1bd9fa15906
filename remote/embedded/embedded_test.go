package embedded_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/embedded"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

func TestMain(m *testing.M) {
	testbed.Main()
	os.Exit(m.Run())
}

func open(t *testing.T, dir string, opts ...embedded.Option) *remote.Client {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel() // the cluster outlives it
	c, err := embedded.Open(ctx, dir, opts...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, c.Close()) })
	return c
}

// count adds one to a key in each of two partitions, and returns what they then hold.
func count(ctx context.Context, c *remote.Client) (counts [2]int, err error) {
	err = c.Atomically(ctx, func(tx stm.Tx) error {
		for p := range counts {
			counts[p] = remote.Var[int](c, testbed.KeyIn("count", p, 4)).Update(tx, func(n int) int { return n + 1 })
		}
		return nil
	})
	return counts, err
}

func mustCount(t *testing.T, c *remote.Client) int {
	counts, err := count(t.Context(), c)
	require.NoError(t, err)
	require.Equal(t, counts[0], counts[1])
	return counts[0]
}

func TestAFolderKeepsItsDataAndItsProtocol(t *testing.T) {
	for _, protocol := range protocols.Names() {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			dir := filepath.Join(t.TempDir(), "not", "yet")
			c := open(t, dir, embedded.WithProtocol(protocol), embedded.Option{})
			assert.Equal(t, 1, mustCount(t, c))
			_, err := embedded.Open(t.Context(), dir)
			assert.ErrorContains(t, err, "is in use")
			require.NoError(t, c.Close())

			_, err = embedded.Open(t.Context(), dir, embedded.WithPartitions(2))
			assert.ErrorContains(t, err, "created with 4 partitions, not 2")
			assert.Equal(t, 2, mustCount(t, open(t, dir)))
		})
	}
}

var counter = testbed.NewRole("counter", func(dir string) error {
	c, err := embedded.Open(context.Background(), dir)
	for err == nil {
		var counts [2]int
		if counts, err = count(context.Background(), c); err == nil {
			fmt.Println(counts[0])
		}
	}
	return err
})

func TestCommitsSurviveAKill(t *testing.T) {
	dir := t.TempDir()
	child, err := counter.Start(dir, t.Output())
	require.NoError(t, err)
	_, err = child.Await("20")
	require.NoError(t, errors.Join(err, child.Signal(os.Kill)))
	reported := 20
	for line := range child.Lines {
		reported, err = strconv.Atoi(line)
		require.NoError(t, err)
	}
	require.NoError(t, child.Kill())
	assert.Contains(t, []int{reported, reported + 1}, mustCount(t, open(t, dir))-1)
}

func TestItOpensNoSocket(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it takes Linux to list a process's sockets")
	}
	sockets := func() (found []string) {
		files, err := filepath.Glob("/proc/self/fd/*")
		require.NoError(t, err)
		require.NotEmpty(t, files)
		for _, file := range files {
			if target, _ := os.Readlink(file); strings.HasPrefix(target, "socket:") {
				found = append(found, target)
			}
		}
		return found
	}
	before := sockets()
	mustCount(t, open(t, t.TempDir()))
	assert.Equal(t, before, sockets())
}

func TestCloseStopsEverything(t *testing.T) {
	var log testbed.Log
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))

	pprof.Do(t.Context(), pprof.Labels("started by", "Open"), func(ctx context.Context) {
		c := open(t, t.TempDir())
		mustCount(t, c)
		waiting, ended := make(chan struct{}, 1), make(chan error)
		go func() {
			ended <- c.Atomically(ctx, func(tx stm.Tx) error {
				set := remote.Var[bool](c, "never").Get(tx)
				select {
				case waiting <- struct{}{}:
				default:
				}
				tx.Check(set)
				return nil
			})
		}()
		<-waiting
		require.NoError(t, c.Close())
		assert.ErrorIs(t, <-ended, remote.ErrClosed)
	})
	assert.EventuallyWithT(t, func(t *assert.CollectT) {
		var goroutines strings.Builder
		require.NoError(t, pprof.Lookup("goroutine").WriteTo(&goroutines, 1))
		assert.NotContains(t, goroutines.String(), `"started by"`)
	}, testbed.Patience, 10*time.Millisecond)
	assert.NotContains(t, log.String(), "level=INFO")
}

func TestTheQuotaAndTheLoggerAreUsed(t *testing.T) {
	var log testbed.Log
	c := open(t, t.TempDir(), embedded.WithQuota(1), embedded.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	_, err := count(t.Context(), c)
	assert.ErrorContains(t, err, "a larger embedded.WithQuota")
	require.NoError(t, c.Close())
	assert.Contains(t, log.String(), "msg=serving")
}

func TestBadArgumentsMakeNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	for want, opt := range map[string]embedded.Option{
		`unknown protocol "paxos"`:     embedded.WithProtocol("paxos"),
		"1 to 256 partitions, not 0":   embedded.WithPartitions(0),
		"1 to 256 partitions, not 257": embedded.WithPartitions(257),
		"quota must be positive":       embedded.WithQuota(0),
	} {
		_, err := embedded.Open(t.Context(), dir, opt)
		assert.ErrorContains(t, err, want)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := embedded.Open(ended, dir)
	assert.ErrorIs(t, err, context.Canceled)
	assert.NoDirExists(t, dir)

	_, err = embedded.Open(t.Context(), "")
	assert.ErrorContains(t, err, "data folder is empty")
	_, err = embedded.Open(t.Context(), "embedded.go")
	assert.ErrorContains(t, err, "making the data folder")
}
