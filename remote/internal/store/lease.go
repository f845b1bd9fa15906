package store

// A lease is a node's right to write. It lasts while it is renewed, and while
// etcd has all that was written under it.
//
// A term alone cannot show that. An etcd that is restored from a snapshot has the
// leases and terms of that time, and lacks the writes since. So every write also
// touches the lease's own key, and is conditional on that key being as new as
// the last write that was acknowledged.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

var (
	// ErrRolledBack ends a lease when etcd has lost writes that it had acknowledged.
	ErrRolledBack = errors.New("etcd has gone back to an earlier state, as after a restore from a snapshot")

	errExpired = errors.New("the lease in etcd ran out")
	errRevoked = errors.New("the node has given up its lease")
)

// A Lease is a node's presence in one etcd cluster. An [Etcd] has one at a time.
type Lease struct {
	etcd    *Etcd
	id      clientv3.LeaseID
	key     string
	ctx     context.Context
	end     context.CancelCauseFunc
	written atomic.Int64 // the key's revision, as last heard
}

// Lease starts a lease that is kept alive until it is revoked or lost.
func (e *Etcd) Lease(ctx context.Context, ttl time.Duration) (*Lease, error) {
	asked := time.Now()
	id, err := e.grant(ctx, ttl)
	if err != nil {
		return nil, err
	}
	l := &Lease{etcd: e, id: id, key: fmt.Sprintf("%slease/%x", e.prefix, id)}
	response, err := e.txn(ctx, nil, []clientv3.Op{l.touch(), clientv3.OpGet(e.prefix + "cluster")})
	if err == nil {
		err = e.sameCluster(response.Responses[1].GetResponseRange().Kvs)
	}
	if err != nil {
		return nil, err
	}
	l.written.Store(response.Header.Revision)
	l.ctx, l.end = context.WithCancelCause(context.Background())
	go l.keepAlive(asked, ttl)
	return l, nil
}

func (e *Etcd) grant(ctx context.Context, ttl time.Duration) (clientv3.LeaseID, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	granted, err := e.client.Leases.LeaseGrant(ctx, &pb.LeaseGrantRequest{TTL: int64(ttl / time.Second)})
	if err == nil {
		e.alarm.Store(false)
	}
	return clientv3.LeaseID(granted.GetID()), e.noteAlarm(err)
}

func (e *Etcd) renew(ctx context.Context, id clientv3.LeaseID) error {
	return e.client.Do(ctx, func(ctx context.Context, conn *grpc.ClientConn) error {
		stream, err := pb.NewLeaseClient(conn).LeaseKeepAlive(ctx)
		if err != nil {
			return err
		}
		_ = stream.Send(&pb.LeaseKeepAliveRequest{ID: int64(id)}) // Recv has the error
		response, err := stream.Recv()
		if err == nil && response.TTL <= 0 {
			return rpctypes.ErrLeaseNotFound
		}
		return err
	})
}

// keepAlive counts the time from when it asked, so it gives up before etcd does.
func (l *Lease) keepAlive(renewed time.Time, ttl time.Duration) {
	expiry := time.AfterFunc(time.Until(renewed.Add(ttl)), func() { l.end(errExpired) })
	defer expiry.Stop()
	for wait := ttl / 5; ; {
		select {
		case <-l.ctx.Done():
			return
		case <-time.After(wait):
		}
		ctx, cancel := context.WithTimeout(l.ctx, min(ttl/2, callTimeout))
		asked := time.Now()
		err := l.etcd.renew(ctx, l.id)
		cancel()
		switch wait = retryAfter; {
		case err == nil:
			expiry.Reset(time.Until(asked.Add(ttl)))
			wait = ttl / 5
		case errors.Is(err, rpctypes.ErrLeaseNotFound):
			l.end(errExpired)
		}
	}
}

// Context ends, with the cause, when the lease can no longer be counted on.
func (l *Lease) Context() context.Context { return l.ctx }

// Revoke ends the lease, and with it the node's terms and membership.
func (l *Lease) Revoke() error {
	l.end(errRevoked)
	ctx, cancel := context.WithTimeout(context.Background(), callTimeout)
	defer cancel()
	_, err := l.etcd.client.Leases.LeaseRevoke(ctx, &pb.LeaseRevokeRequest{ID: int64(l.id)})
	if errors.Is(err, rpctypes.ErrLeaseNotFound) {
		return nil
	}
	return err
}

func (l *Lease) touch() clientv3.Op {
	return clientv3.OpPut(l.key, string(Encode(new(wire.Empty))), clientv3.WithLease(l.id))
}

// txn makes one try at a transaction, which does nothing if etcd has lost a write
// of the lease. It ends the lease then. The response is as for when and then alone.
func (l *Lease) txn(ctx context.Context, when []clientv3.Cmp, then []clientv3.Op) (*clientv3.TxnResponse, error) {
	e, own, ops := l.etcd, clientv3.OpGet(l.key), slices.Clip(then)
	// Both are read first, since a response may be older than one that overtook it.
	written, seen := l.written.Load(), e.seen.Load()
	writing := slices.ContainsFunc(then, writes)
	if writing {
		ops = append(ops, l.touch())
	} else {
		ops = append(ops, own) // with no read at all, one member would answer from what it has, however old
	}
	intact := clientv3.Compare(clientv3.ModRevision(l.key), ">", written-1)
	response, err := e.txn(ctx, append(slices.Clip(when), intact), ops, own)
	if err != nil {
		return nil, err
	}
	last, revision := len(response.Responses)-1, response.Header.Revision
	switch found := response.Responses[last].GetResponseRange().GetKvs(); {
	case revision < seen || len(found) > 0 && found[0].ModRevision < written:
		e.seen.Store(0)
		l.end(ErrRolledBack)
	case writing && response.Succeeded:
		raise(&l.written, revision)
	case len(found) == 0:
		l.end(errExpired)
	default:
		raise(&l.written, found[0].ModRevision) // of a write whose answer was lost
	}
	if l.ctx.Err() != nil {
		return nil, context.Cause(l.ctx)
	}
	raise(&e.seen, revision)
	response.Responses = response.Responses[:last]
	return response, nil
}

// insist is [Etcd.insist] under the lease. It looks before it tries again: etcd
// may have come back with all of this node's writes, but without the other
// nodes' that this one rests on.
func (l *Lease) insist(ctx context.Context, when []clientv3.Cmp, then []clientv3.Op) (response *clientv3.TxnResponse, err error) {
	again := false
	err = l.etcd.repeat(ctx, func(err error) bool { return hopeless(err) || l.ctx.Err() != nil }, func() (err error) {
		if again {
			_, err = l.txn(ctx, nil, nil)
		}
		if again = true; err == nil {
			response, err = l.txn(ctx, when, then)
		}
		return err
	})
	return response, err
}

func writes(op clientv3.Op) bool {
	if op.IsTxn() {
		_, then, otherwise := op.Txn()
		return slices.ContainsFunc(then, writes) || slices.ContainsFunc(otherwise, writes)
	}
	return !op.IsGet()
}

func raise(n *atomic.Int64, to int64) {
	for was := n.Load(); was < to && !n.CompareAndSwap(was, to); {
		was = n.Load()
	}
}

// ErrReplaced says that etcd does not have the cluster that was established.
var ErrReplaced = errors.New("etcd no longer holds this cluster: it was wiped, or restored from a snapshot that lacks it")

func (e *Etcd) sameCluster(stored []*mvccpb.KeyValue) error {
	var found wire.Cluster
	for _, kv := range stored {
		if err := Decode(string(kv.Key), kv.Value, &found); err != nil {
			return err
		}
	}
	if found.Id != e.cluster.GetId() {
		return ErrReplaced
	}
	return nil
}
