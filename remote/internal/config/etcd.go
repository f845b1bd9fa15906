package config

// From an [[etcd]] section to a connection.

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/mvtl/mvtl/remote/internal/etcdconn"
	"github.com/mvtl/mvtl/remote/internal/store"
)

type etcdSection struct {
	Endpoints    []string `toml:"endpoints"`
	User         string   `toml:"user"`
	PasswordFile string   `toml:"password_file"`
	PasswordEnv  string   `toml:"password_env"`
	Quota        string   `toml:"quota"`
	certificates

	quota int64
}

// ParseSize reads a size such as 8GiB.
func ParseSize(text string) (int64, error) {
	const least, most = 1 << 20, 1 << 40
	size, err := humanize.ParseBytes(strings.TrimSpace(text))
	if err != nil || size < least || size > most || strings.Contains(text, ",") {
		return 0, errors.New("it must be a size from 1MiB to 1TiB, such as 8GiB")
	}
	return int64(size), nil
}

// Connect returns the etcd clusters, and a function that lets go of them.
func (c *Config) Connect(log *slog.Logger) (etcds store.Etcds, closeAll func(), err error) {
	var clients []*etcdconn.Client
	closeAll = func() {
		for _, client := range clients {
			_ = client.Close()
		}
	}
	for i, e := range c.Etcd {
		client, err := c.connect(i, log)
		if err != nil {
			closeAll()
			return nil, nil, err
		}
		clients = append(clients, client)
		etcds = append(etcds, store.New(client, store.Options{Prefix: c.Prefix, Quota: e.quota, Shared: c.shared.CompactEvery < 0, Log: log}))
	}
	return etcds, closeAll, nil
}

func (c *Config) connect(i int, log *slog.Logger) (client *etcdconn.Client, err error) {
	e := c.Etcd[i]
	cfg := etcdconn.Config{Endpoints: e.Endpoints, User: e.User, Probe: c.Prefix + "cluster", Log: log}
	if e.PasswordFile != "" {
		if cfg.Password, err = readPassword(c.beside(e.PasswordFile)); err != nil {
			return nil, c.at(path{"etcd", i, "password_file"}, "%v", err)
		}
	} else if cfg.Password = os.Getenv(e.PasswordEnv); e.User != "" && cfg.Password == "" {
		// Not by its name, in case the password was typed in its place.
		return nil, c.at(path{"etcd", i, "password_env"}, "the environment variable that password_env names is not set, or is empty")
	}
	if e.certificates != (certificates{}) {
		cfg.TLS, err = clientTLS(c.beside(e.CA), c.beside(e.Cert), c.beside(e.Key))
	}
	if err == nil {
		client, err = etcdconn.New(cfg)
	}
	if err != nil {
		return nil, c.at(path{"etcd", i}, "%v", err)
	}
	return client, nil
}

// readPassword leaves out the blanks and line ends around it.
func readPassword(name string) (string, error) {
	data, err := readFile(name)
	if err != nil {
		return "", fmt.Errorf("cannot read password_file: %w", withoutName(err))
	}
	password := strings.TrimSpace(string(decoded(data)))
	if password == "" || strings.ContainsAny(password, "\r\n") {
		return "", errors.New("password_file must have the password, on one line")
	}
	return password, nil
}

// withoutName is for a name that could be a password, typed in the wrong place.
func withoutName(err error) error {
	if pathError, ok := errors.AsType[*os.PathError](err); ok {
		return pathError.Err
	}
	return err
}
