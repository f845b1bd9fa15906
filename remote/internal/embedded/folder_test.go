package embedded_test

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.etcd.io/bbolt"
	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/server/v3/storage/wal"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

const (
	dbFile  = "etcd/member/snap/db"
	walDir  = "etcd/member/wal"
	walFile = walDir + "/0000000000000000-0000000000000000.wal"
)

// oldFolder returns what kill -9 left of the first mvtld dev. Never rewrite it.
func oldFolder(t *testing.T) string {
	archive, err := zip.OpenReader(filepath.Join("testdata", "format1-folder.zip"))
	require.NoError(t, err)
	defer func() { _ = archive.Close() }()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, archive))
	return dir
}

func dial(t *testing.T, cluster *embedded.Cluster) *remote.Client {
	c, err := remote.Dial(t.Context(), cluster.Addr(), remote.WithLogger(testbed.Quiet))
	require.NoError(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func TestAFolderOfFormat1Opens(t *testing.T) {
	cluster, err := embedded.Start(t.Context(), oldFolder(t), node.Config{Log: testbed.Quiet})
	require.NoError(t, err)
	defer cluster.Close()
	c, found := dial(t, cluster), ""
	require.NoError(t, c.Atomically(t.Context(), func(tx stm.Tx) error {
		next := remote.Var[int](c, "journal").Update(tx, func(n int) int { return n + 1 })
		found = fmt.Sprintln(remote.Var[string](c, "folded").Get(tx), next, remote.Exists(tx, remote.Var[int](c, "gone")))
		return nil
	}))
	assert.Equal(t, "héllo 43 false\n", found)
}

func listing(t *testing.T, dir string) (files []string) {
	require.NoError(t, filepath.WalkDir(dir, func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			files = append(files, fmt.Sprint(name, info.Size(), info.ModTime()))
		}
		return err
	}))
	return files
}

func TestADamagedFolderIsRefusedUntouched(t *testing.T) {
	sound := oldFolder(t)
	require.NoError(t, os.Truncate(filepath.Join(sound, walFile), 1<<20)) // the rest is padding
	truncate := func(size int64) func(string) error {
		return func(name string) error { return os.Truncate(name, size) }
	}
	overwrite := func(from, to int) func(string) error {
		return func(name string) error {
			data, err := os.ReadFile(name)
			if err != nil {
				return err
			}
			copy(data[from:], bytes.Repeat([]byte{0xAB}, to-from))
			return os.WriteFile(name, data, 0o600)
		}
	}
	for _, c := range []struct {
		file   string
		damage func(string) error
		want   string
	}{
		{walDir, os.RemoveAll, "log in .* is missing"},
		{walFile, os.Remove, "log in .* is missing"},
		{walFile, truncate(0), "log in .* is cut short"},
		{walFile, truncate(1500), "log in .* is cut short: it ends at entry"},
		{walFile, overwrite(1000, 1016), "log in .* (cannot be read|is cut short)"},
		{filepath.Dir(dbFile), os.RemoveAll, "database .* is missing"},
		{dbFile, truncate(0), "database .* is missing or empty"},
		{dbFile, truncate(100), "database .* cannot be opened"},
		{dbFile, truncate(3 * 4096), "database .* is cut short"},
		{dbFile, overwrite(2*4096, 1<<20), "database .* has a page that cannot be read"},
	} {
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, os.DirFS(sound)))
		require.NoError(t, c.damage(filepath.Join(dir, c.file)))
		before := listing(t, dir)
		_, err := embedded.StartEtcd(t.Context(), dir)
		require.Error(t, err, c.want)
		assert.Regexp(t, "is damaged, and has been left as it is: .*"+c.want, err.Error())
		assert.Equal(t, before, listing(t, dir), c.want)
	}
}

// etcd makes its log, and only later writes in it that it is a member. Given such a
// log, it would wait for ever for a leader.
func TestAFolderWhoseFirstStartWasKilledOpens(t *testing.T) {
	for name, entries := range map[string][]*raftpb.Entry{
		"no entry":       nil,
		"none committed": {{Term: new(uint64(1)), Index: new(uint64(1)), Type: raftpb.EntryConfChange.Enum()}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			require.NoError(t, os.MkdirAll(filepath.Join(dir, filepath.Dir(dbFile)), 0o700))
			db, err := bbolt.Open(filepath.Join(dir, dbFile), 0o600, nil)
			require.NoError(t, err)
			require.NoError(t, db.Close())
			metadata, err := proto.Marshal(&pb.Metadata{NodeID: new(uint64(1)), ClusterID: new(uint64(1))})
			require.NoError(t, err)
			log, err := wal.Create(nil, filepath.Join(dir, walDir), metadata)
			require.NoError(t, err)
			require.NoError(t, log.Save(new(raftpb.HardState), entries))
			require.NoError(t, log.Close())

			ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
			defer cancel()
			cluster, err := embedded.Start(ctx, dir, node.Config{Log: testbed.Quiet})
			require.NoError(t, err)
			cluster.Close()
		})
	}
}
