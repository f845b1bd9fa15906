// Package embedded runs etcd, and a whole cluster on it, inside one process.
package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"path/filepath"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/client/pkg/v3/fileutil"
	"go.etcd.io/etcd/server/v3/embed"
	"go.etcd.io/etcd/server/v3/etcdserver/api/v3rpc"
	"go.etcd.io/etcd/server/v3/storage/datadir"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"google.golang.org/grpc"
	"google.golang.org/grpc/test/bufconn"

	"github.com/mvtl/mvtl/remote/internal/etcdconn"
)

// An Etcd is an etcd cluster of one member that listens on no socket.
type Etcd struct {
	Client *etcdconn.Client

	quota  int64
	lock   *fileutil.LockedFile
	member *embed.Etcd
	server *grpc.Server
}

// Config returns the settings of a member that keeps its data in dir and logs
// only errors. It has no listeners yet.
func Config(dir string) *embed.Config {
	cfg := embed.NewConfig()
	cfg.Name, cfg.Dir = "mvtld", dir
	cfg.ListenPeerUrls, cfg.ListenClientUrls, cfg.AdvertiseClientUrls = nil, nil, nil
	cfg.AdvertisePeerUrls = []url.URL{{Scheme: "http", Host: "127.0.0.1:0"}}
	cfg.InitialCluster = cfg.InitialClusterFromName(cfg.Name)
	console := zapcore.NewConsoleEncoder(zap.NewDevelopmentEncoderConfig())
	cfg.ZapLoggerBuilder = embed.NewZapLoggerBuilder(zap.New(zapcore.NewCore(console, os.Stderr, zap.DPanicLevel)).Named("etcd"))
	return cfg
}

// StartEtcd starts an etcd in a data folder, which it makes if need be.
func StartEtcd(ctx context.Context, dir string) (_ *Etcd, err error) {
	e := new(Etcd)
	defer func() {
		if err != nil {
			e.Close()
		}
	}()
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("making the data folder: %w", err)
	}
	e.lock, err = fileutil.TryLockFile(filepath.Join(dir, "lock"), os.O_WRONLY|os.O_CREATE, 0o600)
	if errors.Is(err, fileutil.ErrLocked) {
		return nil, fmt.Errorf("the data folder %s is in use by another mvtld or embedded cluster", dir)
	} else if err != nil {
		return nil, fmt.Errorf("locking the data folder: %w", err)
	}

	cfg := Config(filepath.Join(dir, "etcd"))
	unused, err := inspect(cfg.Dir)
	if err != nil {
		return nil, fmt.Errorf("the data folder %s is damaged, and has been left as it is: %w. Put back a copy of the whole folder, or run mvtld restore into a new one", dir, err)
	}
	// etcd makes itself a member only if it finds no log, and one that is not waits for ever.
	if unused {
		if err := os.RemoveAll(datadir.ToWALDir(cfg.Dir)); err != nil {
			return nil, fmt.Errorf("clearing what an interrupted first start left: %w", err)
		}
	}
	cfg.TickMs, cfg.ElectionMs = 10, 100 // it has only itself to hear from
	// An entry of the raft log may have 1 MiB. etcd keeps thousands in memory for
	// followers, and reads back at a start all those since its last snapshot.
	cfg.SnapshotCatchUpEntries, cfg.SnapshotCount = 1, 200
	// At its own quota etcd would refuse even deletions, so the node keeps one instead.
	cfg.QuotaBackendBytes = -1
	if e.member, err = embed.StartEtcd(cfg); err != nil {
		return nil, fmt.Errorf("starting etcd in %s: %w", cfg.Dir, err)
	}
	select {
	case <-e.member.Server.ReadyNotify():
	case <-e.member.Server.StopNotify():
		return nil, errors.New("etcd stopped while it was starting")
	case <-ctx.Done():
		return nil, ctx.Err()
	}

	// A folder that filled up under a quota of etcd's own still has the alarm.
	for _, alarm := range e.member.Server.Alarms() {
		if alarm.Alarm == pb.AlarmType_NOSPACE {
			if _, err := e.member.Server.Alarm(ctx, &pb.AlarmRequest{Action: pb.AlarmRequest_DEACTIVATE, MemberID: alarm.MemberID, Alarm: alarm.Alarm}); err != nil {
				return nil, fmt.Errorf("clearing etcd's alarm: %w", err)
			}
		}
	}

	listener := bufconn.Listen(1 << 20)
	// A handler that outlived the member, as that of a compaction can, would use its closed file.
	e.server = v3rpc.Server(e.member.Server, nil, nil, grpc.WaitForHandlers(true))
	go func() { _ = e.server.Serve(listener) }()
	e.Client, err = etcdconn.New(etcdconn.Config{
		Endpoints: []string{"embedded"},
		Dial:      func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) },
		Local:     v3rpc.NewKVServer(e.member.Server),
	})
	return e, err
}

// Close stops etcd, and lets go of the folder.
func (e *Etcd) Close() {
	if e.Client != nil {
		_ = e.Client.Close()
	}
	if e.server != nil {
		e.server.Stop()
	}
	if e.member != nil {
		e.member.Close()
	}
	if e.lock != nil {
		if err := e.lock.Close(); err != nil {
			slog.Warn("cannot unlock the data folder", "error", err)
		}
	}
}
