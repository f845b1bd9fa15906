package testbed

import (
	"context"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"os/signal"
	"runtime/pprof"
	"syscall"
	"time"

	"go.etcd.io/etcd/server/v3/embed"

	"github.com/mvtl/mvtl/remote/internal/config"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
)

type memberSpec struct {
	Name, Dir, Client, Peer, Cluster string
	Quick                            bool // elect a leader in a third of the default time
}

var memberRole = NewRole("etcd", func(s memberSpec) error {
	cfg := embedded.Config(s.Dir)
	client, peer := []url.URL{{Scheme: "http", Host: s.Client}}, []url.URL{{Scheme: "http", Host: s.Peer}}
	cfg.Name, cfg.InitialCluster = s.Name, s.Cluster
	cfg.ListenClientUrls, cfg.AdvertiseClientUrls, cfg.ListenPeerUrls, cfg.AdvertisePeerUrls = client, client, peer, peer
	if s.Quick {
		cfg.TickMs, cfg.ElectionMs = 30, 300
	}
	member, err := embed.StartEtcd(cfg)
	if err != nil {
		return err
	}
	<-member.Server.ReadyNotify()
	fmt.Println("ready")
	return <-member.Err()
})

// A NodeSpec is the part of [node.Config] that tests and benchmarks vary.
type NodeSpec struct {
	Name, Listen, Advertise, Metrics string
	Etcd                             [][]string
	Prefix, Protocol                 string
	Partitions                       int
	CacheOnly                        bool
	Lease, ClientTimeout             time.Duration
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
		Protocol: s.Protocol, Partitions: s.Partitions, Lease: s.Lease, ClientTimeout: s.ClientTimeout, Settings: s.Settings,
		Log:  slog.New(slog.NewTextHandler(os.Stderr, nil)).With("node", s.Name),
		Wall: func() time.Time { return time.Now().Add(s.Skew) },
	}
	for _, endpoints := range s.Etcd {
		client, err := config.DialEtcd(endpoints, nil)
		if err != nil {
			return err
		}
		cfg.Etcds = append(cfg.Etcds, store.New(client, s.Prefix, cfg.Log))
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
