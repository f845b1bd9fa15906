package store

// A node leads a partition while the partition's election key is on its lease.
// The key's creation revision is the term, and fences every write.

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/client/v3/concurrency"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A Lease is a node's presence in one etcd cluster.
type Lease struct {
	etcd    *Etcd
	session *concurrency.Session
}

// Lease starts a lease that is kept alive until it is revoked or lost.
func (e *Etcd) Lease(ctx context.Context, ttl time.Duration) (*Lease, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	seconds := int(ttl / time.Second)
	granted, err := e.client.Grant(ctx, int64(seconds))
	if err != nil {
		return nil, err
	}
	session, err := concurrency.NewSession(e.client, concurrency.WithLease(granted.ID), concurrency.WithTTL(seconds))
	if err != nil {
		return nil, err
	}
	return &Lease{e, session}, nil
}

// Context ends when the lease can no longer be counted on.
func (l *Lease) Context() context.Context { return l.session.Ctx() }

// Revoke ends the lease, and with it the node's terms and membership.
func (l *Lease) Revoke() error { return l.session.Close() }

// Join lists m as a member, and reports false if another lease has its name.
func (l *Lease) Join(ctx context.Context, m *wire.Member) (bool, error) {
	key := l.etcd.prefix + "member/" + m.Name
	put := []clientv3.Op{clientv3.OpPut(key, string(Encode(m)), clientv3.WithLease(l.session.Lease()))}
	ours := []clientv3.Cmp{clientv3.Compare(clientv3.LeaseValue(key), "=", l.session.Lease())}
	response, err := l.etcd.txn(ctx, absent(key), put, clientv3.OpTxn(ours, put, nil))
	if err != nil {
		return false, err
	}
	return response.Succeeded || response.Responses[0].GetResponseTxn().Succeeded, nil
}

// Campaign stands for a partition that has no leader. [Lease.Poll] has the result.
func (l *Lease) Campaign(ctx context.Context, partition int, node string) error {
	key := l.etcd.leaderKey(partition)
	put := clientv3.OpPut(key, string(Encode(&wire.Leader{Node: node})), clientv3.WithLease(l.session.Lease()))
	_, err := l.etcd.txn(ctx, absent(key), []clientv3.Op{put})
	return err
}

// Resign ends a term.
func (l *Lease) Resign(ctx context.Context, partition int, term int64) error {
	e := l.etcd
	_, err := e.txn(ctx, []clientv3.Cmp{e.fence(partition, term)}, []clientv3.Op{clientv3.OpDelete(e.leaderKey(partition))})
	return err
}

func (e *Etcd) fence(partition int, term int64) clientv3.Cmp {
	return clientv3.Compare(clientv3.CreateRevision(e.leaderKey(partition)), "=", term)
}

// A Poll is the state of the elections in one etcd cluster.
type Poll struct {
	Members []*wire.Member // by name
	Leaders map[int]*wire.Leader
	Won     map[int]bool // by the lease that asked
}

// Poll reads the members and the leaders. They are few, and unlike a watch
// this cannot fall behind a compaction.
func (l *Lease) Poll(ctx context.Context) (Poll, error) {
	e := l.etcd
	response, err := e.txn(ctx, nil, []clientv3.Op{
		clientv3.OpGet(e.prefix+"member/", clientv3.WithPrefix()),
		clientv3.OpGet(e.prefix+"leader/", clientv3.WithPrefix()),
	})
	if err != nil {
		return Poll{}, err
	}
	poll := Poll{Leaders: map[int]*wire.Leader{}, Won: map[int]bool{}}
	for _, kv := range response.Responses[0].GetResponseRange().Kvs {
		m := new(wire.Member)
		if err := Decode(string(kv.Key), kv.Value, m); err != nil {
			return Poll{}, err
		}
		poll.Members = append(poll.Members, m)
	}
	for _, kv := range response.Responses[1].GetResponseRange().Kvs {
		partition, err := strconv.Atoi(strings.TrimPrefix(string(kv.Key), e.prefix+"leader/"))
		if err != nil {
			return Poll{}, fmt.Errorf("%w: %q names no partition", ErrFormat, kv.Key)
		}
		leader := new(wire.Leader)
		if err := Decode(string(kv.Key), kv.Value, leader); err != nil {
			return Poll{}, err
		}
		leader.Term = kv.CreateRevision
		poll.Leaders[partition], poll.Won[partition] = leader, clientv3.LeaseID(kv.Lease) == l.session.Lease()
	}
	return poll, nil
}

// Vacate removes every member and leader. It is for an etcd that only this
// process uses, whose earlier leases would otherwise have to run out.
func (e *Etcd) Vacate(ctx context.Context) error {
	_, err := e.insist(ctx, nil, []clientv3.Op{
		clientv3.OpDelete(e.prefix+"member/", clientv3.WithPrefix()),
		clientv3.OpDelete(e.prefix+"leader/", clientv3.WithPrefix()),
	})
	return err
}
