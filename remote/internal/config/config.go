// Package config reads the file that describes a cluster to mvtld.
// docs/remote/running.md lists its settings.
package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/wire"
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

type section struct {
	Listen    string `toml:"listen"`
	Advertise string `toml:"advertise"`
	Metrics   string `toml:"metrics"`
	Cert      string `toml:"cert"`
	Key       string `toml:"key"`
	CacheOnly bool   `toml:"cache_only"`
	CacheMiB  *int   `toml:"cache_mib"`

	OldVersionsMiB *int `toml:"old_versions_mib"`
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
		return node.Config{}, fmt.Errorf("%s has no [node.%s]: its nodes are %s", c.name, printable(name), strings.Join(slices.Sorted(maps.Keys(c.Nodes)), ", "))
	}
	cfg := c.shared
	if s.CacheOnly && cfg.Protocol != "" && cfg.Protocol != "ram-dur" {
		return cfg, c.at(path{"node", name, "cache_only"}, "a cache-only node needs protocol ram-dur, not %s", cfg.Protocol)
	}
	cfg.Name, cfg.Listen, cfg.Advertise, cfg.Metrics = name, s.Listen, s.Advertise, s.Metrics
	cfg.CacheOnly, cfg.Insecure = s.CacheOnly, insecure
	if s.CacheMiB != nil {
		cfg.CacheBytes = int64(*s.CacheMiB) << 20
	}
	if s.OldVersionsMiB != nil {
		cfg.OldVersionBytes = int64(*s.OldVersionsMiB) << 20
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

// Admits returns why the file's nodes would refuse a cluster, or nil.
func (c *Config) Admits(cluster *wire.Cluster) error {
	switch want := c.shared; {
	case want.Partitions != 0 && want.Partitions != int(cluster.Partitions):
		return c.at(path{"partitions"}, "partitions is %d, and the backup has %d, which cannot change", want.Partitions, cluster.Partitions)
	case want.Protocol != "" && want.Protocol != cluster.Protocol:
		return c.at(path{"protocol"}, "protocol is %s, and the backup has %s, which cannot change", want.Protocol, cluster.Protocol)
	}
	return nil
}
