// Package embedded gives a program durable transactional memory with no server
// to run. It runs a whole cluster of package remote inside the process.
//
//	c, err := embedded.Open(ctx, "mvtl-data")
//	...
//	defer c.Close()
//	runs := remote.Var[int](c, "runs")
//	err = c.Atomically(ctx, func(tx stm.Tx) error {
//		runs.Set(tx, runs.Get(tx)+1)
//		return nil
//	})
//
// It is apart from package remote so that a plain client does not link etcd's server.
package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/store"
)

// Open runs a durable cluster inside this process, on no socket, and returns its
// client. Closing the client stops it. ctx is only for opening.
//
// The data is in the folder dir, which Open makes if need be. The folder is the
// same as that of mvtld dev, and either can open the other's, though not both at
// once. Open refuses a folder that is in use or damaged, and leaves it as it is.
func Open(ctx context.Context, dir string, opts ...Option) (*remote.Client, error) {
	if ctx == nil {
		panic("embedded: Open with a nil context")
	}
	c, err := open(ctx, dir, opts)
	if err != nil {
		return nil, fmt.Errorf("embedded: %w", err)
	}
	return c, nil
}

func open(ctx context.Context, dir string, opts []Option) (*remote.Client, error) {
	s := settings{quota: store.DefaultQuota, Config: node.Config{
		InProcess:       true,
		MaxSkew:         node.SharedClockSkew,
		OldVersionBytes: embedded.DefaultOldVersionBytes,
		Log:             slog.New(warnings{slog.Default().Handler()}),
	}}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		if err := opt.apply(&s); err != nil {
			return nil, err
		}
	}
	if dir == "" {
		return nil, errors.New("the name of the data folder is empty")
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	cluster, err := embedded.StartWithQuota(ctx, dir, s.quota, s.Config)
	if err != nil {
		return nil, err
	}
	ctx = link.Tamper(ctx, func(o *link.Options) { o.Open, o.Failed, o.Closed = cluster.Open, cluster.Failed(), cluster.Close })
	c, err := remote.Dial(ctx, cluster.Addr(), remote.WithLogger(s.Log))
	if err != nil {
		cluster.Close()
	}
	return c, err
}
