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

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Join lists m as a member, and reports false if another lease has its name.
func (l *Lease) Join(ctx context.Context, m *wire.Member) (bool, error) {
	key := l.etcd.prefix + "member/" + m.Name
	put := []clientv3.Op{clientv3.OpPut(key, string(Encode(m)), clientv3.WithLease(l.id))}
	ours := []clientv3.Cmp{clientv3.Compare(clientv3.LeaseValue(key), "=", l.id)}
	response, err := l.etcd.txn(ctx, absent(key), put, clientv3.OpTxn(ours, put, nil))
	if err != nil {
		return false, err
	}
	return response.Succeeded || response.Responses[0].GetResponseTxn().Succeeded, nil
}

// Campaign stands for a partition that has no leader. [Lease.Poll] has the result.
func (l *Lease) Campaign(ctx context.Context, partition int, node string) error {
	key := l.etcd.leaderKey(partition)
	put := clientv3.OpPut(key, string(Encode(&wire.Leader{Node: node})), clientv3.WithLease(l.id))
	_, err := l.txn(ctx, absent(key), []clientv3.Op{put})
	return err
}

// Resign ends a term.
func (l *Lease) Resign(ctx context.Context, partition int, term int64) error {
	e := l.etcd
	_, err := l.txn(ctx, []clientv3.Cmp{e.fence(partition, term)}, []clientv3.Op{clientv3.OpDelete(e.leaderKey(partition))})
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

	// Era is added to a term when clients are told of it. It rises at a rollback, so
	// a client that keeps the highest term that it has heard goes on to the new ones.
	Era int64
}

// Poll reads the members and the leaders. They are few, and unlike a watch
// this cannot fall behind a compaction.
func (l *Lease) Poll(ctx context.Context) (Poll, error) {
	e := l.etcd
	response, err := l.txn(ctx, nil, []clientv3.Op{
		clientv3.OpGet(e.prefix+"member/", clientv3.WithPrefix()),
		clientv3.OpGet(e.prefix+"leader/", clientv3.WithPrefix()),
		clientv3.OpGet(e.prefix + "era"),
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
		poll.Leaders[partition], poll.Won[partition] = leader, clientv3.LeaseID(kv.Lease) == l.id
	}
	for _, kv := range response.Responses[2].GetResponseRange().Kvs {
		var era wire.Mark
		if err := Decode(string(kv.Key), kv.Value, &era); err != nil {
			return Poll{}, err
		}
		poll.Era = era.Value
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

// Depose ends every term, and begins an era. After [ErrRolledBack], even a leader
// that lost no write may hold locks for a transaction whose other parts are gone.
func (e *Etcd) Depose(ctx context.Context) error {
	_, err := e.txn(ctx, nil, []clientv3.Op{
		clientv3.OpDelete(e.prefix+"leader/", clientv3.WithPrefix()),
		clientv3.OpPut(e.prefix+"era", string(Encode(&wire.Mark{Value: time.Now().UnixMicro()}))),
	})
	return err
}
