// Package store keeps a cluster's durable state in etcd: who leads, and each
// partition's records. docs/remote/protocol.md gives the layout.
package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// etcd's default limits are 128 operations and 1.5 MiB in a transaction, and
// the operations of a nested one count with its parent's.
const (
	maxOps   = 120
	maxBytes = 1 << 20
)

// callTimeout bounds one call, so that a member that has gone silent is not
// waited for. The next call goes to another.
const callTimeout = 3 * time.Second

// An Etcd is a key prefix in one etcd cluster.
type Etcd struct {
	client *clientv3.Client
	prefix string
	log    *slog.Logger

	maxHold   time.Duration
	compactTo int64 // the revision at the last call of Compact

	mu       sync.Mutex // also guards the journals
	changed  sync.Cond  // a write has ended
	journals []*Journal
	due      chan struct{}
}

// New returns the part of client's keys that is under prefix.
func New(client *clientv3.Client, prefix string, log *slog.Logger) *Etcd {
	e := &Etcd{client: client, prefix: prefix, log: log, maxHold: MaxHold, due: make(chan struct{}, 1)}
	e.changed.L = &e.mu
	return e
}

func (e *Etcd) leaderKey(partition int) string {
	return fmt.Sprintf("%sleader/%03d", e.prefix, partition)
}
func (e *Etcd) dataKey(partition int) string { return fmt.Sprintf("%sdata/%03d/", e.prefix, partition) }

// txn makes one try at a transaction. After an error it may yet take effect.
func (e *Etcd) txn(ctx context.Context, when []clientv3.Cmp, then []clientv3.Op, otherwise ...clientv3.Op) (*clientv3.TxnResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return e.client.Txn(clientv3.WithRequireLeader(ctx)).If(when...).Then(then...).Else(otherwise...).Commit()
}

func (e *Etcd) get(ctx context.Context, key string, opts ...clientv3.OpOption) (*clientv3.GetResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return e.client.Get(ctx, key, opts...)
}

// insist repeats a transaction until etcd answers it. Every try may take
// effect, even after a later one, so the transaction must be safe to repeat.
func (e *Etcd) insist(ctx context.Context, when []clientv3.Cmp, then []clientv3.Op, otherwise ...clientv3.Op) (*clientv3.TxnResponse, error) {
	for try := 0; ; try++ {
		response, err := e.txn(ctx, when, then, otherwise...)
		if err == nil || hopeless(err) || ctx.Err() != nil {
			return response, err
		}
		if try%50 == 0 {
			e.log.Warn("etcd did not take a request; trying again", "error", err)
		}
		pause(ctx)
	}
}

func pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(100 * time.Millisecond):
	}
}

// hopeless reports whether etcd will never accept the request.
func hopeless(err error) bool {
	code := status.Code(err)
	if known, ok := errors.AsType[rpctypes.EtcdError](err); ok {
		code = known.Code()
	}
	return code == codes.InvalidArgument || code == codes.Unimplemented || code == codes.PermissionDenied
}

// scan visits the keys from from to end in order, until visit returns false.
// A revision of zero means the newest. Paging with Get would be quadratic,
// since each page counts all the keys after it.
func (e *Etcd) scan(ctx context.Context, from, end string, revision int64, visit func(key string, value []byte) bool) error {
	for failures := 0; ; failures++ {
		err := e.stream(ctx, from, end, revision, func(key string, value []byte) bool {
			from, failures = key+"\x00", 0
			return visit(key, value)
		})
		compacted := revision != 0 && errors.Is(err, rpctypes.ErrCompacted)
		if err == nil || compacted || hopeless(err) || failures == 3 || ctx.Err() != nil {
			return err
		}
		pause(ctx)
	}
}

func (e *Etcd) stream(ctx context.Context, from, end string, revision int64, visit func(string, []byte) bool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	silence := time.AfterFunc(callTimeout, cancel)
	defer silence.Stop()
	chunks, err := e.client.GetStream(ctx, from, clientv3.WithRange(end), clientv3.WithRev(revision))
	if err != nil {
		return err
	}
	defer func() {
		cancel()
		for range chunks { // or its sender would block for good
		}
	}()
	for chunk := range chunks {
		silence.Stop()
		if err := chunk.Err(); err != nil {
			return err
		}
		for _, kv := range chunk.Kvs {
			if !visit(string(kv.Key), kv.Value) {
				return nil
			}
		}
		if chunk.Header != nil { // only the last has one
			return nil
		}
		silence.Reset(callTimeout)
	}
	return errors.New("etcd's answer was cut short")
}
