package store

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Restore creates a cluster from the pages of a backup. It gets a new identity,
// so that no client of the old one carries on as if nothing had happened. Until
// the last page is in, nodes refuse the cluster and another restore may replace it.
func (all Etcds) Restore(ctx context.Context, from *wire.Cluster, pages iter.Seq2[*wire.Page, error]) error {
	found, err := all.clusters(ctx)
	if err != nil {
		return err
	}
	// The first copy is the first to be replaced, and the last to be marked as finished.
	// So another may be left finished by any earlier try, and all tries share half their identity.
	const ownBits = 1<<32 - 1
	id := rand.Uint64()
	if found[0] != nil {
		id = found[0].Id&^ownBits | id&ownBits
	}
	for i, c := range found {
		if unfinished := found[0].GetRestoring() && c.GetId()&^ownBits == id&^ownBits; c != nil && !c.Restoring && !unfinished {
			return fmt.Errorf("etcd cluster %d in the list already holds a cluster: restore only into an empty one, or under another prefix", i+1)
		}
	}
	cluster := &wire.Cluster{Id: id, Partitions: from.Partitions, Protocol: from.Protocol, EtcdCount: uint32(len(all)), Restoring: true}
	for i, e := range all {
		when := absent(e.prefix + "cluster")
		if found[i] != nil {
			when = e.holds(found[i])
		}
		if err := e.replace(ctx, when, copyFor(cluster, i), clientv3.OpDelete(e.prefix+"data/", clientv3.WithPrefix())); err != nil {
			return err
		}
		if found[i] != nil && !e.shared {
			_ = e.Compact(ctx) // only to make room, and the user may not be allowed to
		}
	}
	for page, err := range pages {
		if err != nil {
			return err
		}
		if err := all.restorePage(ctx, cluster, page); err != nil {
			return err
		}
	}
	for i := len(all) - 1; i >= 0; i-- {
		before, after := copyFor(cluster, i), copyFor(cluster, i)
		after.Restoring = false
		if err := all[i].replace(ctx, all[i].holds(before), after); err != nil {
			return err
		}
	}
	return nil
}

var errRestoreRace = errors.New("something else is creating a cluster there")

func (e *Etcd) holds(c *wire.Cluster) []clientv3.Cmp {
	return []clientv3.Cmp{clientv3.Compare(clientv3.Value(e.prefix+"cluster"), "=", string(Encode(c)))}
}

func (e *Etcd) replace(ctx context.Context, when []clientv3.Cmp, c *wire.Cluster, also ...clientv3.Op) error {
	put := clientv3.OpPut(e.prefix+"cluster", string(Encode(c)))
	response, err := e.insist(ctx, when, append(also, put), clientv3.OpTxn(e.holds(c), nil, nil))
	if err == nil && !response.Succeeded && !response.Responses[0].GetResponseTxn().Succeeded {
		return errRestoreRace
	}
	return err
}

func (all Etcds) restorePage(ctx context.Context, cluster *wire.Cluster, page *wire.Page) error {
	partition := int(page.Partition)
	e := all.Of(partition)
	when := e.holds(copyFor(cluster, partition%len(all)))
	for records := page.Records; len(records) > 0; {
		ops := make([]clientv3.Op, min(len(records), maxOps))
		for i := range ops {
			ops[i] = clientv3.OpPut(e.dataKey(partition)+string(records[i].Key), string(records[i].Value))
		}
		records = records[len(ops):]
		if response, err := e.insist(ctx, when, ops); err != nil {
			return err
		} else if !response.Succeeded {
			return errRestoreRace
		}
	}
	return nil
}
