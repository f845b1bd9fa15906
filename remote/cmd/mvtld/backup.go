package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/mvtl/mvtl/remote/internal/backup"
	"github.com/mvtl/mvtl/remote/internal/config"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/store"
)

func backUp(flags *flag.FlagSet) action {
	return withRouter(flags, 0, func(ctx context.Context, t terminal, args []string, r *link.Router) error {
		name := args[0]
		if _, err := os.Lstat(name); err == nil {
			return fmt.Errorf("%s exists, and a backup replaces no file", name)
		}
		// The name never leads to half a backup.
		file, err := os.CreateTemp(filepath.Dir(name), filepath.Base(name)+".partial*")
		if err != nil {
			return err
		}
		defer func() { _ = os.Remove(file.Name()) }()
		out := bufio.NewWriter(file)
		records, err := backup.Write(ctx, r, out)
		if err := errors.Join(err, out.Flush(), file.Sync(), file.Close()); err != nil {
			return err
		}
		if err := os.Rename(file.Name(), name); err != nil {
			return err
		}
		fmt.Fprintf(t.out, "wrote %d records of %d partitions to %s\n", records, r.Partitions(), name)
		return nil
	})
}

func restore(flags *flag.FlagSet) action {
	data := flags.String("data", "", "restore into this `DIR`, for mvtld dev")
	configFile := flags.String("config", "", "restore into the etcd clusters of this `FILE`, for mvtld serve")

	return func(ctx context.Context, t terminal, args []string) error {
		if (*data == "") == (*configFile == "") {
			return usageError("give either --data or --config")
		}
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		cluster, err := backup.Verify(file)
		if err == nil {
			_, err = file.Seek(0, io.SeekStart)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		etcds, closeEtcds, err := destination(ctx, t, *data, *configFile)
		if err != nil {
			return err
		}
		defer closeEtcds()
		if err := backup.Restore(ctx, etcds, file); err != nil {
			return err
		}
		fmt.Fprintf(t.out, "restored a cluster: protocol %s, %d partitions\n", cluster.Protocol, cluster.Partitions)
		return nil
	}
}

func destination(ctx context.Context, t terminal, data, configFile string) (store.Etcds, func(), error) {
	if data != "" {
		etcd, err := embedded.StartEtcd(ctx, data)
		if err != nil {
			return nil, nil, err
		}
		return etcd.Store(t.logger()), etcd.Close, nil
	}
	loaded, err := config.Load(configFile)
	if err != nil {
		return nil, nil, err
	}
	return loaded.Connect(t.logger())
}
