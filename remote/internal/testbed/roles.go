package testbed

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/pprof"
	"syscall"
	"time"

	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/etcdconn"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
)

// A NodeSpec is the part of [node.Config] that tests and benchmarks vary.
type NodeSpec struct {
	Name, Listen, Advertise, Metrics string
	Etcd                             [][]string
	Data                             string // instead of Etcd: a folder, as for mvtld dev
	Prefix, Protocol                 string
	Partitions                       int
	CacheOnly                        bool
	Lease, ClientTimeout, MaxSkew    time.Duration
	protocol.Settings

	Skew    time.Duration // of its clock
	Profile string        // a file for its CPU profile
}

var nodeRole = NewRole("node", func(s NodeSpec) error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	node.TuneCollector()
	cfg := node.Config{
		Name: s.Name, Listen: s.Listen, Advertise: s.Advertise, Metrics: s.Metrics, CacheOnly: s.CacheOnly,
		Protocol: s.Protocol, Partitions: s.Partitions, Lease: s.Lease, ClientTimeout: s.ClientTimeout, MaxSkew: s.MaxSkew, Settings: s.Settings,
		Log:  slog.New(slog.NewTextHandler(os.Stderr, nil)).With("node", s.Name),
		Wall: func() time.Time { return time.Now().Add(s.Skew) },
	}
	for _, endpoints := range s.Etcd {
		client, err := etcdconn.New(etcdconn.Config{Endpoints: endpoints, Probe: s.Prefix, Log: cfg.Log})
		if err != nil {
			return err
		}
		cfg.Etcds = append(cfg.Etcds, store.New(client, store.Options{Prefix: s.Prefix, Log: cfg.Log}))
	}
	if s.Data != "" {
		etcd, err := embedded.StartEtcd(ctx, s.Data)
		if err != nil {
			return err
		}
		defer etcd.Close()
		cfg.Etcds, cfg.Exclusive, cfg.OldVersionBytes = etcd.Store(cfg.Log), true, embedded.DefaultOldVersionBytes
	}
	if s.Profile != "" {
		file, err := os.Create(s.Profile)
		if err == nil {
			err = pprof.StartCPUProfile(file)
		}
		if err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	n, err := node.Start(ctx, cfg)
	if err != nil {
		return err
	}
	defer n.Shutdown()
	fmt.Println("ready")
	select {
	case <-ctx.Done():
		return nil
	case err := <-n.Failed():
		return err
	}
})
