package config

import (
	"cmp"
	"maps"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Load reads and checks a file. An error names the line at fault.
func Load(name string) (*Config, error) {
	text, err := readText(name)
	if err != nil {
		return nil, err
	}
	return parse(name, text)
}

func parse(name string, text []byte) (*Config, error) {
	c := &Config{source: &source{name: name, lines: map[string]int{}}}
	if err := c.decode(text, &c.file); err != nil {
		return nil, err
	}
	if err := cmp.Or(c.checkCluster(), c.checkEtcd(), c.checkNodes()); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Config) number(p path, value *int, least, most int, into *int) error {
	switch {
	case value == nil:
	case *value < least || *value > most:
		return c.at(p, "%s is %d; it must be from %d to %d", p[len(p)-1], *value, least, most)
	case into != nil:
		*into = *value
	}
	return nil
}

func (c *Config) duration(key, text string, least, most time.Duration, into *time.Duration) (err error) {
	if text = strings.TrimSpace(text); text == "" {
		return nil
	}
	if *into, err = time.ParseDuration(text); err != nil || *into < least || *into > most {
		return c.at(path{key}, "%s is %q; it must be a duration from %v to %v", key, text, least, most)
	}
	return nil
}

func (c *Config) checkCluster() error {
	cfg := &c.shared
	if cfg.Protocol = strings.TrimSpace(c.Protocol); cfg.Protocol != "" {
		if _, err := protocols.ByName(cfg.Protocol); err != nil {
			return c.at(path{"protocol"}, "%v", err)
		}
	}
	c.Prefix = strings.TrimSuffix(cmp.Or(strings.TrimSpace(c.Prefix), store.DefaultPrefix), "/") + "/"
	if c.CompactEtcd != nil && !*c.CompactEtcd {
		cfg.CompactEvery = -1
	}
	err := cmp.Or(
		c.number(path{"partitions"}, c.Partitions, 1, wire.MaxPartitions, &cfg.Partitions),
		c.number(path{"certification_window"}, c.CertificationWindow, 1000, 10_000_000, &cfg.CertificationWindow),
		c.duration("max_clock_skew", c.MaxClockSkew, 100*time.Microsecond, time.Second, &cfg.MaxSkew),
		c.duration("client_timeout", c.ClientTimeout, 500*time.Millisecond, time.Minute, &cfg.ClientTimeout),
		c.duration("transaction_timeout", c.TransactionTimeout, time.Second, 10*time.Minute, &cfg.TransactionTimeout),
		c.duration("lease", c.Lease, 2*time.Second, time.Minute, &cfg.Lease),
	)
	if err == nil && cfg.Lease%time.Second != 0 {
		return c.at(path{"lease"}, "lease is %v; etcd counts it in whole seconds", cfg.Lease)
	}
	return err
}

func (c *Config) checkEtcd() error {
	if len(c.Etcd) == 0 {
		return c.at(nil, "there is no [[etcd]] with endpoints")
	}
	if partitions := cmp.Or(c.shared.Partitions, store.DefaultPartitions); len(c.Etcd) > partitions {
		return c.at(path{"etcd", partitions}, "there are more etcd clusters than the %d partitions", partitions)
	}
	seen := map[string]bool{}
	for i, e := range c.Etcd {
		where := path{"etcd", i, "endpoints"}
		if len(e.Endpoints) == 0 {
			return c.at(where, "an [[etcd]] needs endpoints")
		}
		for j := range e.Endpoints {
			e.Endpoints[j] = strings.TrimSuffix(strings.TrimSpace(e.Endpoints[j]), "/")
			address := strings.TrimPrefix(strings.TrimPrefix(e.Endpoints[j], "http://"), "https://")
			switch host, ok := splitAddress(address); {
			case strings.Contains(address, "@"):
				return c.at(where, "an endpoint cannot have a user or password in it: set user, and password_file or password_env")
			case !ok || host == "":
				return c.at(where, "the endpoint %q is not a HOST:PORT", e.Endpoints[j])
			case seen[address]:
				return c.at(where, "the endpoint %s is listed twice", address)
			case strings.HasPrefix(e.Endpoints[j], "http://") && e.certificates != (certificates{}):
				return c.at(where, "the endpoint %s would not use the certificates: write https://", e.Endpoints[j])
			}
			seen[address] = true
		}
		if err := c.checkAccess(i, &c.Etcd[i]); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) checkAccess(i int, e *etcdSection) (err error) {
	at := func(key string) path { return path{"etcd", i, key} }
	for _, text := range []*string{&e.User, &e.PasswordFile, &e.PasswordEnv, &e.Quota} {
		*text = strings.TrimSpace(*text)
	}
	switch password := e.PasswordFile != "" || e.PasswordEnv != ""; {
	case e.PasswordFile != "" && e.PasswordEnv != "":
		return c.at(at("password_env"), "give password_file or password_env, not both")
	case e.User != "" && !password:
		return c.at(at("user"), "a user needs password_file or password_env")
	case e.User == "" && password:
		return c.at(at("user"), "a password needs a user")
	case e.Quota != "":
		if e.quota, err = ParseSize(e.Quota); err != nil {
			return c.at(at("quota"), "quota is %q; %v", e.Quota, err)
		}
	}
	return nil
}

func splitAddress(address string) (host string, ok bool) {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	return host, err == nil && !strings.ContainsAny(host, "/ ")
}

var nodeName = regexp.MustCompile(`^[\w.-]{1,64}$`)

func (c *Config) checkNodes() error {
	advertised := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(c.Nodes)) {
		s := c.Nodes[name]
		at := func(key string) path { return path{"node", name, key} }
		if !nodeName.MatchString(name) {
			return c.at(at(""), "a node's name has up to 64 letters, digits, dots, dashes and underscores; %q does not", name)
		}
		if s == nil || strings.TrimSpace(s.Listen) == "" {
			return c.at(at("listen"), "node %s needs listen = \"HOST:PORT\"", name)
		}
		for i, address := range []*string{&s.Listen, &s.Advertise, &s.Metrics} {
			*address = strings.TrimSpace(*address)
			if _, ok := splitAddress(*address); !ok && *address != "" {
				return c.at(at([]string{"listen", "advertise", "metrics"}[i]), "%q is not a HOST:PORT", *address)
			}
		}
		reachedAt := cmp.Or(s.Advertise, s.Listen)
		if host, _ := splitAddress(reachedAt); host == "" || net.ParseIP(host).IsUnspecified() {
			return c.at(at("listen"), "others cannot reach node %s at %q: give it advertise = \"HOST:PORT\"", name, reachedAt)
		}
		if strings.HasSuffix(s.Advertise, ":0") {
			return c.at(at("advertise"), "others cannot reach node %s at %q: give the port that it listens on", name, s.Advertise)
		}
		if !strings.HasSuffix(reachedAt, ":0") {
			if other := advertised[reachedAt]; other != "" {
				return c.at(at("listen"), "nodes %s and %s are both at %s", other, name, reachedAt)
			}
			s.Advertise, advertised[reachedAt] = reachedAt, name
		}
		if err := cmp.Or(c.number(at("cache_mib"), s.CacheMiB, 1, 1<<24, nil), c.number(at("old_versions_mib"), s.OldVersionsMiB, 1, 1<<24, nil)); err != nil {
			return err
		}
	}
	return nil
}
