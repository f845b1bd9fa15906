//go:build linux

package faults

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/backup"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

// installedEtcd starts the program that MVTL_TEST_ETCD names, or else the etcd on the path.
func installedEtcd(t *testing.T) (endpoint string) {
	program := os.Getenv("MVTL_TEST_ETCD")
	if program == "" {
		var err error
		if program, err = exec.LookPath("etcd"); err != nil {
			t.Skip("this needs an etcd to be installed, such as Debian's etcd-server; .ci/run fetches that")
		}
	}
	var log testbed.Log
	client, peer := "http://"+testbed.FreeAddress(), "http://"+testbed.FreeAddress()
	cmd := exec.Command(program, "--data-dir", t.TempDir(), "--heartbeat-interval", "30", "--election-timeout", "300",
		"--listen-client-urls", client, "--advertise-client-urls", client,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default="+peer)
	cmd.Stderr, cmd.SysProcAttr = &log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		if _ = cmd.Wait(); t.Failed() {
			t.Log(log.String())
		}
	})
	return client
}

// Debian 12 has etcd 3.4, the oldest that is supported.
func TestOnTheInstalledEtcd(t *testing.T) {
	under(t, []string{"mvtl"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{external: installedEtcd(t), nodes: 2})
		c := b.dial(0)
		// Enough for several pages, and for a fold.
		const batches, each = 6, 100
		for batch := range batches {
			require.NoError(t, c.Atomically(b.ctx, func(tx stm.Tx) error {
				for i := range each {
					key := testbed.KeyIn(fmt.Sprint("bulk/", batch*each+i), 0, partitions)
					remote.Var[[]byte](c, key, remote.WithCodec(remote.Raw())).Set(tx, make([]byte, 8<<10))
				}
				return nil
			}))
		}
		b.during(func() { b.restart(b.leaderOfFirst()) })

		listed := 0
		for _, err := range c.Keys(b.ctx, "bulk/") {
			require.NoError(t, err)
			listed++
		}
		assert.Equal(t, batches*each, listed)
		var file bytes.Buffer
		_, err := backup.Write(b.ctx, b.probe.Router, &file)
		require.NoError(t, err)
		assert.Greater(t, file.Len(), batches*each*8<<10)
	})
}
