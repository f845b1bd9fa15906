package embedded_test

import (
	"fmt"
	"runtime/pprof"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/embedded"
)

// etcd's handler of a compaction ends with a write, and panics if the file is closed by then.
func TestClosingDuringACompaction(t *testing.T) {
	e, err := embedded.StartEtcd(t.Context(), t.TempDir())
	require.NoError(t, err)
	puts := make([]clientv3.Op, 128)
	for i := range puts {
		puts[i] = clientv3.OpPut(fmt.Sprint(i), "")
	}
	var revision int64
	for range 40 { // etcd pauses after each 1,000 that it compacts
		reply, err := e.Client.Txn(t.Context()).Then(puts...).Commit()
		require.NoError(t, err)
		revision = reply.Header.Revision
	}
	go func() { _, _ = e.Client.Compact(t.Context(), revision, clientv3.WithCompactPhysical()) }()
	for err == nil {
		_, err = e.Client.Get(t.Context(), "0", clientv3.WithRev(revision-1))
	}
	require.ErrorIs(t, err, rpctypes.ErrCompacted)
	e.Close()

	var goroutines strings.Builder
	require.NoError(t, pprof.Lookup("goroutine").WriteTo(&goroutines, 1))
	assert.NotContains(t, goroutines.String(), "(*EtcdServer).Compact")
}
