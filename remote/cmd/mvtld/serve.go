package main

// The commands that run a node.

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/mvtl/mvtl/remote/internal/config"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func (t terminal) logger() *slog.Logger { return slog.New(slog.NewTextHandler(t.log, nil)) }

func insecureFlag(flags *flag.FlagSet) *bool {
	return flags.Bool(node.InsecureFlag, false, "listen beyond loopback without TLS, so that anyone who can reach it can read and change all data")
}

func sizeFlag(flags *flag.FlagSet, size *int64, name string, usual int64, usage string) {
	*size = usual
	flags.Func(name, fmt.Sprintf("%s (default %s)", usage, humanize.IBytes(uint64(usual))), func(text string) (err error) {
		*size, err = config.ParseSize(text)
		return err
	})
}

func dev(flags *flag.FlagSet) action {
	var cfg node.Config
	data := flags.String("data", "", "keep the data in this `DIR` (required)")
	flags.StringVar(&cfg.Listen, "listen", defaultAddress, "listen at `HOST:PORT`")
	flags.StringVar(&cfg.Metrics, "metrics", "", "serve /metrics and /healthz at `HOST:PORT`")
	flags.Func("partitions", fmt.Sprintf("create the cluster with `N` partitions (default %d)", store.DefaultPartitions), func(text string) (err error) {
		if cfg.Partitions, err = strconv.Atoi(text); err != nil || cfg.Partitions < 1 || cfg.Partitions > wire.MaxPartitions {
			return fmt.Errorf("it must be from 1 to %d", wire.MaxPartitions)
		}
		return nil
	})
	flags.Func("protocol", "create the cluster with the protocol `NAME`: "+strings.Join(protocols.Names(), ", ")+" (default mvtl)", func(name string) error {
		_, err := protocols.ByName(name)
		cfg.Protocol = name
		return err
	})
	sharedClock := flags.Bool("shared-clock", false, "every client runs on this machine, so commits need not wait out a difference between clocks")
	var quota int64
	sizeFlag(flags, &quota, "quota", store.DefaultQuota, "take new values until the data has this `SIZE`")
	sizeFlag(flags, &cfg.OldVersionBytes, "old-versions", embedded.DefaultOldVersionBytes, "keep old versions for less long, if they would take more memory than this `SIZE`")
	insecure, security := insecureFlag(flags), tlsFlags(flags)

	return func(ctx context.Context, t terminal, _ []string) (err error) {
		if *data == "" {
			return usageError("--data is required")
		}
		if cfg.TLS, err = security(); err != nil {
			return err
		}
		cfg.Insecure, cfg.Log = *insecure, t.logger()
		if *sharedClock {
			cfg.MaxSkew = node.SharedClockSkew
		}
		slow := time.AfterFunc(3*time.Second, func() { cfg.Log.Info("still reading the data folder, which takes longer the more it holds") })
		cluster, err := embedded.StartWithQuota(ctx, *data, quota, cfg)
		slow.Stop()
		if err != nil {
			return unlessStopped(ctx, err)
		}
		defer cluster.Close()
		return runUntilStopped(ctx, t, cluster.Node)
	}
}

func serve(flags *flag.FlagSet) action {
	file := flags.String("config", "", "the cluster's configuration `FILE` (required)")
	name := flags.String("node", "", "the `NAME` of this node in it (required)")
	insecure := insecureFlag(flags)

	return func(ctx context.Context, t terminal, _ []string) error {
		if *file == "" || *name == "" {
			return usageError("--config and --node are required")
		}
		loaded, err := config.Load(*file)
		if err != nil {
			return err
		}
		cfg, err := loaded.Node(*name, *insecure)
		if err != nil {
			return err
		}
		cfg.Log = t.logger().With("node", *name)
		etcds, closeEtcds, err := loaded.Connect(cfg.Log)
		if err != nil {
			return err
		}
		defer closeEtcds()
		cfg.Etcds = etcds
		n, err := node.Start(ctx, cfg)
		if err != nil {
			return unlessStopped(ctx, err)
		}
		defer n.Shutdown()
		return runUntilStopped(ctx, t, n)
	}
}

func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func runUntilStopped(ctx context.Context, t terminal, n *node.Node) error {
	node.TuneCollector()
	fmt.Fprintf(t.out, "listening on %s: protocol %s, %d partitions\n", n.Addr(), n.Cluster().Protocol, n.Cluster().Partitions)
	if address := n.MetricsAddr(); address != "" {
		fmt.Fprintf(t.out, "metrics on %s\n", address)
	}
	select {
	case <-ctx.Done():
		return nil
	case err := <-n.Failed():
		return err
	}
}
