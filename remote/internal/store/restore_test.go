package store_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"

	"github.com/mvtl/mvtl/remote/internal/etcdconn"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A rationed etcd runs out of space after some transactions.
type rationed struct {
	clientv3.KV
	left *int
}

func (r rationed) Txn(ctx context.Context) clientv3.Txn {
	if *r.left--; *r.left < 0 {
		return clientv3.NewKVFromKVClient(full{}, nil).Txn(ctx)
	}
	return r.KV.Txn(ctx)
}

type full struct{ pb.KVClient }

func (full) Txn(context.Context, *pb.TxnRequest, ...grpc.CallOption) (*pb.TxnResponse, error) {
	return nil, rpctypes.ErrGRPCNoSpace
}

func TestARestoreCanBeRunAgainWhereverItFailedTwice(t *testing.T) {
	const steps = 4 // two etcds are begun and finished
	var left int
	client := newRig(t).client
	client = &etcdconn.Client{KV: rationed{client.KV, &left}}
	for first := 1; first < steps; first++ {
		for second := range steps {
			var etcds store.Etcds
			for i := range 2 {
				etcds = append(etcds, store.New(client, store.Options{Prefix: fmt.Sprintln(first, second, i), Shared: true, Log: testbed.Quiet}))
			}
			restore := func(transactions int) error {
				left = transactions
				return etcds.Restore(t.Context(), &wire.Cluster{Partitions: 2, Protocol: "mvtl"}, func(func(*wire.Page, error) bool) {})
			}
			for _, transactions := range []int{first, second} {
				require.ErrorIs(t, restore(transactions), store.ErrAlarm)
				_, err := etcds.Establish(t.Context(), 0, "")
				require.ErrorContains(t, err, "did not finish")
			}
			require.NoError(t, restore(steps), "after %d and %d steps", first, second)
		}
	}
}
