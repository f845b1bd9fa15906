package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/protobuf/proto"

	"github.com/mvtl/mvtl/remote/internal/etcdconn"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// What a new cluster has, unless it is told otherwise.
const (
	DefaultPartitions = 4
	DefaultProtocol   = "mvtl"
	DefaultPrefix     = "/mvtl/"
)

// Etcds are the etcd clusters that one cluster's partitions are dealt to.
type Etcds []*Etcd

// Of returns the one that has a partition.
func (all Etcds) Of(partition int) *Etcd { return all[partition%len(all)] }

// Establish returns the cluster that is stored, and creates it if there is
// none. A count or protocol that is given must match. Nothing is written if not.
func (all Etcds) Establish(ctx context.Context, partitions int, protocol string) (*wire.Cluster, error) {
	found, err := all.clusters(ctx)
	if err != nil {
		return nil, err
	}
	cluster := found[0]
	if cluster == nil {
		cluster = &wire.Cluster{Id: rand.Uint64(), Partitions: DefaultPartitions, Protocol: DefaultProtocol, EtcdCount: uint32(len(all))}
		if partitions != 0 {
			cluster.Partitions = uint32(partitions)
		}
		if protocol != "" {
			cluster.Protocol = protocol
		}
	}
	switch {
	case cluster.Restoring:
		return nil, errors.New("a restore into this cluster did not finish: run it again")
	case partitions != 0 && partitions != int(cluster.Partitions):
		return nil, fmt.Errorf("the cluster was created with %d partitions, not %d, and that cannot change", cluster.Partitions, partitions)
	case protocol != "" && protocol != cluster.Protocol:
		return nil, fmt.Errorf("the cluster was created with protocol %s, not %s, and that cannot change", cluster.Protocol, protocol)
	case len(all) != int(cluster.EtcdCount):
		return nil, fmt.Errorf("the cluster was created on %d etcd clusters, not %d", cluster.EtcdCount, len(all))
	}
	for i, c := range found {
		if c != nil && !proto.Equal(c, copyFor(cluster, i)) {
			return nil, fmt.Errorf("etcd cluster %d in the list holds another mvtl cluster, or had another place in the list", i+1)
		}
	}
	if cluster, err = all.complete(ctx, cluster, found); errors.Is(err, errOvertaken) {
		return all.Establish(ctx, partitions, protocol)
	}
	for _, e := range all {
		e.cluster = cluster
	}
	return cluster, err
}

var errOvertaken = errors.New("another node has created the cluster")

// complete stores the missing copies. No node starts until all are there.
func (all Etcds) complete(ctx context.Context, cluster *wire.Cluster, found []*wire.Cluster) (*wire.Cluster, error) {
	for i, e := range all {
		if found[i] != nil {
			continue
		}
		// The first has data only once all have their copies. So if it has, and
		// this one still has no copy afterwards, it is a wrong or wiped etcd.
		used, err := all[0].get(ctx, all[0].prefix+"data/", clientv3.WithPrefix(), clientv3.WithCountOnly())
		if err != nil {
			return nil, err
		}
		key := e.prefix + "cluster"
		op := clientv3.OpPut(key, string(Encode(copyFor(cluster, i))))
		if used.Count > 0 {
			op = clientv3.OpGet(key)
		}
		created, err := e.insist(ctx, absent(key), []clientv3.Op{op})
		if err != nil {
			return nil, err
		}
		if !created.Succeeded {
			return nil, errOvertaken
		}
		if used.Count > 0 {
			return nil, fmt.Errorf("etcd cluster %d in the list has no record of this cluster, which has data", i+1)
		}
	}
	return cluster, nil
}

func absent(key string) []clientv3.Cmp {
	return []clientv3.Cmp{clientv3.Compare(clientv3.CreateRevision(key), "=", 0)}
}

func copyFor(cluster *wire.Cluster, index int) *wire.Cluster {
	c := proto.CloneOf(cluster)
	c.EtcdIndex = uint32(index)
	return c
}

// clusters returns each etcd's copy of the cluster's record, or nil. It reads
// the first last, since that one is written first.
func (all Etcds) clusters(ctx context.Context) ([]*wire.Cluster, error) {
	const patience = 15 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	found := make([]*wire.Cluster, len(all))
	for i := len(all) - 1; i >= 0; i-- {
		e := all[i]
		key := e.prefix + "cluster"
		response, err := e.first(ctx, key)
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", key, err)
		}
		for _, kv := range response.Kvs {
			found[i] = new(wire.Cluster)
			if err := Decode(key, kv.Value, found[i]); err != nil {
				return nil, err
			}
		}
	}
	return found, nil
}

// first makes the first read. It waits for an etcd that may be starting, but not
// for certificates to change.
func (e *Etcd) first(ctx context.Context, key string) (response *clientv3.GetResponse, err error) {
	err = e.repeat(ctx, func(err error) bool { return hopeless(err) || errors.Is(err, etcdconn.ErrUntrusted) }, func() (err error) {
		response, err = e.get(ctx, key)
		return err
	})
	return response, err
}
