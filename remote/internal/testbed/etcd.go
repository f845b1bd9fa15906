package testbed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"go.etcd.io/etcd/client/pkg/v3/transport"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	"go.uber.org/zap"
	"google.golang.org/grpc"

	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/etcdconn"
)

// An Etcd is an etcd cluster of processes, with etcd's default settings.
type Etcd struct {
	Members   []*Server
	Endpoints []string

	dirs []string

	// These count from a member's next start.
	Quota int64
	TLS   EtcdTLS
}

// EtcdTLS has the files for serving clients. With a CA, they need certificates.
type EtcdTLS struct{ CA, Cert, Key string }

const isolation = syscall.SIGHUP

// NewEtcd returns a cluster that keeps its data under dir, and is not started.
// A quick one elects its leader sooner.
func NewEtcd(dir string, members int, quick bool, log io.Writer) *Etcd {
	e, specs := new(Etcd), make([]memberSpec, members)
	var peers []string
	for i := range specs {
		name := fmt.Sprint("etcd", i)
		specs[i] = memberSpec{Name: name, Dir: filepath.Join(dir, name), Client: FreeAddress(), Peer: FreeAddress(), Quick: quick}
		peers, e.Endpoints, e.dirs = append(peers, name+"=http://"+specs[i].Peer), append(e.Endpoints, specs[i].Client), append(e.dirs, specs[i].Dir)
	}
	for _, spec := range specs {
		e.Members = append(e.Members, &Server{start: func() (*Process, error) {
			spec.Cluster, spec.Quota, spec.TLS = strings.Join(peers, ","), e.Quota, e.TLS
			return memberRole.Start(spec, log)
		}})
	}
	return e
}

// Dial returns etcd's own client.
func (e *Etcd) Dial() (*clientv3.Client, error) {
	return clientv3.New(clientv3.Config{Endpoints: e.Endpoints, Logger: zap.NewNop(), DialOptions: []grpc.DialOption{grpc.WithNoProxy()}})
}

// Connect returns a client as a node has it, of some members or of all. It tries
// them in that order.
func (e *Etcd) Connect(members ...int) (*etcdconn.Client, error) {
	endpoints := e.Endpoints
	if len(members) > 0 {
		endpoints = nil
	}
	for _, i := range members {
		endpoints = append(endpoints, e.Endpoints[i])
	}
	return etcdconn.New(etcdconn.Config{Endpoints: endpoints, Probe: "probe", Log: Quiet})
}

// Leader returns which member leads, once one does.
func (e *Etcd) Leader(ctx context.Context) (int, error) {
	client, err := e.Dial()
	if err != nil {
		return 0, err
	}
	defer func() { _ = client.Close() }()
	for ctx.Err() == nil {
		for i, endpoint := range e.Endpoints {
			if status, err := client.Status(ctx, endpoint); err == nil && status.Leader == status.Header.MemberId {
				return i, nil
			}
		}
	}
	return 0, ctx.Err()
}

// Isolate cuts a member off from its peers, but not from its clients.
func (e *Etcd) Isolate(member int) error {
	if err := e.Members[member].Signal(isolation); err != nil {
		return err
	}
	_, err := e.Members[member].Await("isolated")
	return err
}

// Snapshot copies the disk of a cluster of one member, which it restarts. The
// function that it returns restarts the member on that copy, once.
func (e *Etcd) Snapshot() (restore func() error, err error) {
	dir, copied := e.dirs[0], e.dirs[0]+".snapshot"
	whileDown := func(f func() error) error { return errors.Join(Kill(e.Members...), f(), Start(e.Members...)) }
	return func() error {
		return whileDown(func() error { return errors.Join(os.RemoveAll(dir), os.Rename(copied, dir)) })
	}, whileDown(func() error { return os.CopyFS(copied, os.DirFS(dir)) })
}

// Wipe restarts a cluster of one member with no data.
func (e *Etcd) Wipe() error {
	return errors.Join(Kill(e.Members...), os.RemoveAll(e.dirs[0]), Start(e.Members...))
}

type memberSpec struct {
	Name, Dir, Client, Peer, Cluster string
	Quick                            bool // elect a leader in a third of the default time
	Quota                            int64
	TLS                              EtcdTLS
}

var memberRole = NewRole("etcd", func(s memberSpec) error {
	const leastBcryptCost = 4
	cfg := embedded.Config(s.Dir)
	client, peer := []url.URL{{Scheme: "http", Host: s.Client}}, []url.URL{{Scheme: "http", Host: s.Peer}}
	if s.TLS.Cert != "" {
		client[0].Scheme = "https"
		cfg.ClientTLSInfo = transport.TLSInfo{CertFile: s.TLS.Cert, KeyFile: s.TLS.Key, TrustedCAFile: s.TLS.CA, ClientCertAuth: s.TLS.CA != ""}
	}
	cfg.Name, cfg.InitialCluster, cfg.QuotaBackendBytes, cfg.BcryptCost = s.Name, s.Cluster, s.Quota, leastBcryptCost
	cfg.ListenClientUrls, cfg.AdvertiseClientUrls, cfg.ListenPeerUrls, cfg.AdvertisePeerUrls = client, client, peer, peer
	if s.Quick {
		cfg.TickMs, cfg.ElectionMs = 30, 300
	}
	isolate := make(chan os.Signal, 1)
	signal.Notify(isolate, isolation)
	member, err := embed.StartEtcd(cfg)
	if err != nil {
		return err
	}
	<-member.Server.ReadyNotify()
	fmt.Println("ready")
	for {
		select {
		case err := <-member.Err():
			return err
		case <-isolate:
			for _, peer := range member.Server.Cluster().Members() {
				member.Server.CutPeer(peer.ID)
			}
			fmt.Println("isolated")
		}
	}
})
