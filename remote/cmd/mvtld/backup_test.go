package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/testbed"
)

var oldBackup = filepath.Join("..", "..", "internal", "backup", "testdata", "format1-gmu.backup")

func TestABackupGoesThroughAPipe(t *testing.T) {
	t.Parallel()
	file, err := os.ReadFile(oldBackup)
	require.NoError(t, err)
	restore := func(backup []byte) (data, output string) {
		var out strings.Builder
		data = filepath.Join(t.TempDir(), "data")
		run(t.Context(), terminal{in: bytes.NewBuffer(backup), out: &out, log: &out}, []string{"restore", "--data", data, "-"})
		return data, out.String()
	}
	data, output := restore(file[:len(file)-1])
	assert.Contains(t, output, "standard input: the backup is cut short")
	assert.NoDirExists(t, data)

	for range 2 { // the old backup, and then one of that
		data, output = restore(file)
		require.Contains(t, output, "restored a cluster")
		address, _ := background(t, "dev --listen 127.0.0.1:0 --data "+data)
		assert.Equal(t, "0 \"héllo\"\n", mvtld(t, "get greeting --addr "+address))
		var out bytes.Buffer
		assert.Equal(t, 2, run(t.Context(), terminal{out: new(screen), log: io.Discard}, []string{"backup", "-", "--addr", address}))
		assert.Equal(t, 2, run(t.Context(), terminal{out: io.Discard, log: io.Discard}, []string{"backup", "", "--addr", address}))
		null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
		require.NoError(t, err)
		assert.Zero(t, run(t.Context(), terminal{out: null, log: io.Discard}, []string{"backup", "-", "--addr", address}))
		require.NoError(t, null.Close())
		require.Zero(t, run(t.Context(), terminal{out: &out, log: io.Discard}, []string{"backup", "-", "--addr", address}))
		file = out.Bytes()
	}
}

func TestARestoreMustFitItsConfig(t *testing.T) {
	for setting, want := range map[string]string{
		"partitions = 8":    ":1: partitions is 8, and the backup has 4",
		"protocol = 'mvtl'": ":1: protocol is mvtl, and the backup has gmu",
	} {
		config := write(t, setting+"\netcd = [{ endpoints = ['"+testbed.FreeAddress()+"'] }]")
		assert.Regexp(t, "^1 .*"+want, mvtld(t, "restore --config "+config+" "+oldBackup))
	}
}

func TestLongWorkShowsItsProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		require.NoError(t, terminal{log: &log}.withProgress("restored", 4<<20, func(m *meter) error {
			time.Sleep(time.Second)
			for range 2 {
				m.Add(1 << 20)
				time.Sleep(progressEvery)
			}
			return nil
		}))
		assert.Equal(t, "restored 1.0 MiB of 4.0 MiB (25%)\nrestored 2.0 MiB of 4.0 MiB (50%)\n", log.String())
	})
}

func TestABackupReplacesNoFileThatCameMeanwhile(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "backup")
	err := create(name, func(io.Writer) error { return os.WriteFile(name, []byte("another"), 0o600) })
	assert.ErrorContains(t, err, "replaces no file")
	kept, err := os.ReadFile(name)
	require.NoError(t, err)
	assert.Equal(t, "another", string(kept))
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, files, 1)
}
