// Package config reads the file that describes a cluster to mvtld.
// docs/remote/running.md lists its settings.
package config

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/store"
)

// file is the settings as they are typed.
type file struct {
	Partitions          *int   `toml:"partitions"`
	Protocol            string `toml:"protocol"`
	Prefix              string `toml:"prefix"`
	MaxClockSkew        string `toml:"max_clock_skew"`
	ClientTimeout       string `toml:"client_timeout"`
	TransactionTimeout  string `toml:"transaction_timeout"`
	Lease               string `toml:"lease"`
	CompactEtcd         *bool  `toml:"compact_etcd"`
	CertificationWindow *int   `toml:"certification_window"`

	TLS   certificates        `toml:"tls"`
	Etcd  []etcdSection       `toml:"etcd"`
	Nodes map[string]*section `toml:"node"`
}

type certificates struct {
	CA   string `toml:"ca"`
	Cert string `toml:"cert"`
	Key  string `toml:"key"`
}

type etcdSection struct {
	Endpoints []string `toml:"endpoints"`
	certificates
}

type section struct {
	Listen    string `toml:"listen"`
	Advertise string `toml:"advertise"`
	Metrics   string `toml:"metrics"`
	Cert      string `toml:"cert"`
	Key       string `toml:"key"`
	CacheOnly bool   `toml:"cache_only"`
	CacheMiB  *int   `toml:"cache_mib"`
}

// A Config is a file that has been checked, but for the certificates that it
// names. Those are on different machines, and are read when they are needed.
type Config struct {
	*source
	file
	shared node.Config
}

// Node returns one node's settings, but for its etcd.
func (c *Config) Node(name string, insecure bool) (node.Config, error) {
	s := c.Nodes[name]
	if s == nil {
		return node.Config{}, fmt.Errorf("%s has no [node.%s]: its nodes are %s", c.name, name, strings.Join(slices.Sorted(maps.Keys(c.Nodes)), ", "))
	}
	cfg := c.shared
	cfg.Name, cfg.Listen, cfg.Advertise, cfg.Metrics = name, s.Listen, s.Advertise, s.Metrics
	cfg.CacheOnly, cfg.Insecure = s.CacheOnly, insecure
	if s.CacheMiB != nil {
		cfg.CacheBytes = int64(*s.CacheMiB) << 20
	}
	files, where := c.TLS, path{"tls"}
	if s.Cert != "" || s.Key != "" {
		files.Cert, files.Key, where = s.Cert, s.Key, path{"node", name, "cert"}
	}
	var err error
	if files != (certificates{}) {
		if cfg.TLS, err = MutualTLS(c.beside(files.CA), c.beside(files.Cert), c.beside(files.Key)); err != nil {
			return cfg, c.at(where, "%v", err)
		}
	}
	for key, address := range map[string]string{"listen": s.Listen, "metrics": s.Metrics} {
		if _, err := node.CheckListen(address, cfg.TLS != nil || insecure); address != "" && err != nil {
			return cfg, c.at(path{"node", name, key}, "%v", err)
		}
	}
	return cfg, nil
}

// Connect returns the etcd clusters, and a function that lets go of them.
func (c *Config) Connect(log *slog.Logger) (etcds store.Etcds, closeAll func(), err error) {
	var clients []*clientv3.Client
	closeAll = func() {
		for _, client := range clients {
			_ = client.Close()
		}
	}
	for i, e := range c.Etcd {
		var (
			security *tls.Config
			client   *clientv3.Client
		)
		if e.certificates != (certificates{}) {
			security, err = MutualTLS(c.beside(e.CA), c.beside(e.Cert), c.beside(e.Key))
		}
		if err == nil {
			client, err = DialEtcd(e.Endpoints, security)
		}
		if err != nil {
			closeAll()
			return nil, nil, c.at(path{"etcd", i}, "%v", err)
		}
		clients, etcds = append(clients, client), append(etcds, store.New(client, c.Prefix, log))
	}
	return etcds, closeAll, nil
}

// DialEtcd returns a client that finds a member soon after it is back. It does
// not wait for one.
func DialEtcd(endpoints []string, security *tls.Config) (*clientv3.Client, error) {
	reconnect := backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second}
	return clientv3.New(clientv3.Config{
		Endpoints: endpoints, TLS: security, Logger: zap.NewNop(),
		DialKeepAliveTime: 10 * time.Second, DialKeepAliveTimeout: 3 * time.Second,
		DialOptions: []grpc.DialOption{grpc.WithNoProxy(), grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 3 * time.Second})},
	})
}
