package main

// The systems that are compared, by name.

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/mvtl/mvtl/remote/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/testbed"
)

// Any other name is a protocol's, for a node on an etcd process.
const (
	etcdSTM      = "etcd STM"
	postgreSQL   = "PostgreSQL"
	badgerDB     = "Badger"
	mvtldDev     = "mvtld dev"
	mvtlEmbedded = "mvtl embedded"

	unpartitioned = ", 1 partition" // after a protocol's name
)

// A subject is a system that has been started.
type subject struct {
	run   system
	close func() error
	count func(context.Context) (requests, writes int64, err error) // nil if it has no node
}

func (s *session) start(ctx context.Context, name string) (subject, error) {
	var spec testbed.NodeSpec
	switch protocol, single := strings.CutSuffix(name, unpartitioned); {
	case name == postgreSQL:
		return inTemporaryFolder(ctx, startPostgres)
	case name == badgerDB:
		return inTemporaryFolder(ctx, startBadger)
	case name == mvtlEmbedded:
		return inTemporaryFolder(ctx, startEmbedded)
	case name == mvtldDev:
		spec.Data, spec.MaxSkew = "data", node.SharedClockSkew
	case single:
		spec.Protocol, spec.Partitions = protocol, 1
	default:
		spec.Protocol = name
	}
	if s.profile != "" {
		spec.Profile = s.profile + ".node"
	}
	r, err := newRig(ctx, spec, false)
	if err != nil {
		return subject{}, err
	}
	sub := subject{run: r.system(), close: r.close}
	if r.node != nil {
		sub.count = r.count
	}
	return sub, nil
}

func inTemporaryFolder(ctx context.Context, start func(ctx context.Context, dir string) (subject, error)) (subject, error) {
	dir, err := os.MkdirTemp("", "mvtl-benchmarks")
	if err != nil {
		return subject{}, err
	}
	sub, err := start(ctx, dir)
	if err != nil {
		return subject{}, errors.Join(err, os.RemoveAll(dir))
	}
	return subject{run: sub.run, close: func() error { return errors.Join(sub.close(), os.RemoveAll(dir)) }}, nil
}

func startEmbedded(ctx context.Context, dir string) (subject, error) {
	c, err := embedded.Open(ctx, dir)
	if err != nil {
		return subject{}, err
	}
	return subject{run: mvtlSystem(c), close: c.Close}, nil
}
