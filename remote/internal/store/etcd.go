// Package store keeps a cluster's durable state in etcd: who leads, and each
// partition's records. docs/remote/protocol.md gives the layout.
package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/mvtl/mvtl/remote/internal/etcdconn"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// etcd's default limits are 128 operations and 1.5 MiB in a transaction, and
// the operations of a nested one count with its parent's.
const (
	maxOps   = 120
	maxBytes = 1 << 20
)

// callTimeout bounds one call. etcd drops some without a word when its leader changes.
const callTimeout = 3 * time.Second

// retryAfter is the pause after a call that failed.
const retryAfter = 100 * time.Millisecond

// Options say where in an etcd cluster the data is, and how much room it has.
type Options struct {
	Prefix   string       // the default is DefaultPrefix
	Quota    int64        // in bytes; the default is what etcd reports, or else DefaultQuota
	Embedded bool         // etcd enforces no quota, so the data may take all of Quota
	Shared   bool         // its history is not ours to compact
	Log      *slog.Logger // the default is slog's
}

// An Etcd is a key prefix in one etcd cluster.
type Etcd struct {
	client   *etcdconn.Client
	prefix   string
	quota    int64
	embedded bool
	shared   bool
	log      *slog.Logger
	maxHold  time.Duration
	cluster  *wire.Cluster // as Establish found it

	seen      atomic.Int64 // the latest revision that a lease has heard of
	noStreams atomic.Bool  // etcd is older than 3.7

	space   atomic.Pointer[Space]
	written atomic.Int64 // bytes given to the journals, in all
	alarm   atomic.Bool

	mu      sync.Mutex // also guards the journals
	changed sync.Cond  // a write has ended
	queue   []write    // of all the journals, in order
	due     chan struct{}
}

// New returns the part of client's keys that is under a prefix.
func New(client *etcdconn.Client, o Options) *Etcd {
	e := &Etcd{
		client: client, prefix: cmp.Or(o.Prefix, DefaultPrefix), quota: o.Quota, embedded: o.Embedded, shared: o.Shared,
		log: cmp.Or(o.Log, slog.Default()), maxHold: MaxHold, due: make(chan struct{}, 1),
	}
	e.changed.L = &e.mu
	e.space.Store(new(Space))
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
	response, err := e.client.Txn(ctx).If(when...).Then(then...).Else(otherwise...).Commit()
	return response, e.noteAlarm(err)
}

func (e *Etcd) get(ctx context.Context, key string, opts ...clientv3.OpOption) (*clientv3.GetResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return e.client.Get(ctx, key, opts...)
}

// insist repeats a transaction until etcd answers it. Every try may take
// effect, even after a later one, so the transaction must be safe to repeat.
func (e *Etcd) insist(ctx context.Context, when []clientv3.Cmp, then []clientv3.Op, otherwise ...clientv3.Op) (response *clientv3.TxnResponse, err error) {
	err = e.repeat(ctx, func(err error) bool { return hopeless(err) || errors.Is(err, ErrAlarm) }, func() (err error) {
		response, err = e.txn(ctx, when, then, otherwise...)
		return err
	})
	return response, err
}

// repeat tries until it succeeds, an error is final, or ctx ends. At a deadline
// it returns the last cause.
func (e *Etcd) repeat(ctx context.Context, final func(error) bool, try func() error) error {
	var cause error
	for tries := 1; ; tries++ {
		err := try()
		switch {
		case err == nil || final(err) || errors.Is(ctx.Err(), context.Canceled):
			return err
		case ctx.Err() != nil:
			return cmp.Or(cause, err)
		case tries%100 == 3 && !errors.Is(err, ErrAlarm): // the node reports that itself
			e.log.Warn("etcd did not take a request; trying again", "error", err)
		}
		cause = err
		pause(ctx)
	}
}

func pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(retryAfter):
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
