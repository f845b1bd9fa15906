package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/mvtl/mvtl/remote/internal/backup"
	"github.com/mvtl/mvtl/remote/internal/config"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func restore(flags *flag.FlagSet) action {
	data := flags.String("data", "", "restore into this `DIR`, for mvtld dev")
	configFile := flags.String("config", "", "restore into the etcd clusters of this `FILE`, for mvtld serve")

	return func(ctx context.Context, t terminal, args []string) (err error) {
		if (*data == "") == (*configFile == "") {
			return usageError("give either --data or --config")
		}
		var loaded *config.Config
		if *configFile != "" {
			if loaded, err = config.Load(*configFile); err != nil {
				return err
			}
		}
		source, err := check(ctx, t, args[0])
		if err != nil {
			return err
		}
		defer source.close()
		etcds, closeEtcds, err := destination(ctx, t, *data, loaded, source.cluster)
		if err != nil {
			return err
		}
		defer closeEtcds()
		err = t.withProgress("restored", source.size, func(m *meter) error {
			return backup.Restore(ctx, etcds, io.TeeReader(io.NewSectionReader(source.file, 0, source.size), m))
		})
		if errors.Is(err, store.ErrAlarm) {
			return fmt.Errorf("%w. After that, run restore again", err)
		} else if err != nil {
			return err
		}
		fmt.Fprintf(t.out, "restored a cluster: protocol %s, %d partitions\n", source.cluster.Protocol, source.cluster.Partitions)
		return nil
	}
}

// A checked is a backup that is sound, in a file that can be read again.
type checked struct {
	file      *os.File
	temporary bool
	size      int64
	cluster   *wire.Cluster
}

// check reads a whole backup. One that comes through a pipe is copied meanwhile.
func check(ctx context.Context, t terminal, name string) (*checked, error) {
	c, in := new(checked), t.in
	if name == "-" {
		name = "standard input"
	} else {
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			c.file, c.size = file, info.Size()
		} else {
			defer func() { _ = file.Close() }()
		}
		in = file
	}
	if c.file == nil {
		file, err := os.CreateTemp("", "mvtld-restore-")
		if err != nil {
			return nil, fmt.Errorf("making a temporary copy of %s: %w", name, err)
		}
		c.file, c.temporary, in = file, true, io.TeeReader(in, file)
	}
	err := t.withProgress("checked", c.size, func(m *meter) (err error) {
		c.cluster, err = backup.Verify(interruptible(ctx, io.TeeReader(in, m)))
		c.size = m.Load()
		return err
	})
	if err != nil {
		c.close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return c, nil
}

func (c *checked) close() {
	if _ = c.file.Close(); c.temporary {
		_ = os.Remove(c.file.Name())
	}
}

// interruptible returns a reader that fails when ctx ends, even if r is blocked.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	out, in := io.Pipe()
	context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(in, r)
		in.CloseWithError(err)
	}()
	return out
}

func destination(ctx context.Context, t terminal, data string, loaded *config.Config, cluster *wire.Cluster) (store.Etcds, func(), error) {
	if loaded != nil {
		if err := loaded.Admits(cluster); err != nil {
			return nil, nil, err
		}
		return loaded.Connect(t.logger())
	}
	etcd, err := embedded.StartEtcd(ctx, data)
	if err != nil {
		return nil, nil, err
	}
	return etcd.Store(t.logger()), etcd.Close, nil
}
