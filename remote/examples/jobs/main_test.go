package main

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

func TestMain(m *testing.M) {
	if os.Getenv(nameVariable) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func check(t *testing.T, args ...string) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), args, &out))
	assert.Regexp(t, `^[1-9]\d* worker processes were killed, and each of \d+ jobs had its effect once`, out.String())
}

func TestKillingTheWorkersWithTheirCluster(t *testing.T) {
	t.Parallel()
	check(t, "-jobs", "30")
}

func TestKillingTheWorkers(t *testing.T) {
	t.Parallel()
	for _, protocol := range protocols.Names() {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			cluster, err := embedded.Start(t.Context(), t.TempDir(), node.Config{Protocol: protocol, Log: testbed.Quiet})
			require.NoError(t, err)
			defer cluster.Close()
			check(t, "-jobs", "45", "-addr", cluster.Addr())
		})
	}
}

func TestASlowWorkerRepeatsNothingAndTheAuditCanTell(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	require.NoError(t, site{dir: t.TempDir(), name: "jobs"}.with(ctx, func(b *board) error {
		require.NoError(t, b.post(ctx, 1))
		runs := 0
		require.NoError(t, b.work(ctx, -time.Second, func(int) {
			runs++
			require.NoError(t, b.work(ctx, lease, func(int) { runs++ }))
		}))
		assert.Equal(t, 2, runs)
		assert.NoError(t, b.audit(ctx, 1))
		assert.ErrorContains(t, b.audit(ctx, 2), "only 1 of 2 jobs")
		require.NoError(t, b.client.Atomically(ctx, func(tx stm.Tx) error { b.paid.Set(tx, 1, 2); return nil }))
		assert.ErrorContains(t, b.audit(ctx, 1), "paid for 2 times")
		return nil
	}))
}

func TestBadFlags(t *testing.T) {
	assert.ErrorContains(t, run(t.Context(), []string{"-jobs", "0"}, nil), "1 to 100000 jobs")
	assert.ErrorContains(t, run(t.Context(), []string{"extra"}, nil), `unexpected argument "extra"`)
}
