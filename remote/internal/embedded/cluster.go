package embedded

import (
	"cmp"
	"context"
	"log/slog"

	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/store"
)

// DefaultOldVersionBytes is less than a node's own default, since the cluster
// shares its machine with the programs that use it.
const DefaultOldVersionBytes = 192 << 20

// A Cluster is one node on an etcd of its own.
type Cluster struct {
	*node.Node
	Etcd *Etcd
}

// Store returns the part of e that a cluster uses. Each node needs its own.
func (e *Etcd) Store(log *slog.Logger) store.Etcds {
	return store.Etcds{store.New(e.Client, store.Options{Quota: e.quota, Embedded: true, Log: log})}
}

// Start returns once every partition is being served. It sets cfg's etcd, and
// by default listens on a free port of loopback.
func Start(ctx context.Context, dir string, cfg node.Config) (*Cluster, error) {
	return StartWithQuota(ctx, dir, store.DefaultQuota, cfg)
}

// StartWithQuota is [Start] for a cluster that takes new values up to quota bytes.
func StartWithQuota(ctx context.Context, dir string, quota int64, cfg node.Config) (*Cluster, error) {
	cfg.Name, cfg.Listen = cmp.Or(cfg.Name, "dev"), cmp.Or(cfg.Listen, "127.0.0.1:0")
	if _, err := node.CheckListen(cfg.Listen, cfg.TLS != nil || cfg.Insecure); err != nil {
		return nil, err // before anything is made in dir
	}
	etcd, err := StartEtcd(ctx, dir)
	if err != nil {
		return nil, err
	}
	etcd.quota = quota
	cfg.Etcds, cfg.Exclusive = etcd.Store(cfg.Log), true
	n, err := node.Start(ctx, cfg)
	if err != nil {
		etcd.Close()
		return nil, err
	}
	c := &Cluster{n, etcd}
	if err := n.AwaitHealth(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Close stops the node and then etcd.
func (c *Cluster) Close() {
	c.Shutdown()
	c.Etcd.Close()
}
