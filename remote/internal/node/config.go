package node

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"time"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
)

// InsecureFlag is the flag of mvtld that sets [Config.Insecure].
const InsecureFlag = "insecure-listen-without-tls"

// SharedClockSkew is the [Config.MaxSkew] for a node whose clients all read its
// own clock. It covers the error of reading it, and has passed by the time that a
// write is durable.
const SharedClockSkew = 2 * link.ClockError

// Config is a node's settings. A zero number or duration means the default.
type Config struct {
	Name      string
	Listen    string
	Advertise string // where others reach it; the default is where it listens
	Metrics   string // where to serve metrics and health, if anywhere
	CacheOnly bool   // it leads no partition
	InProcess bool   // it listens on no socket, so its only clients are those of [Node.Open]

	TLS      *tls.Config // for both ends of a connection
	Insecure bool        // listen beyond loopback without it

	Etcds      store.Etcds
	Exclusive  bool // no other node uses them
	Partitions int  // with Protocol, what the cluster must have, or is created with
	Protocol   string

	MaxSkew         time.Duration
	ClientTimeout   time.Duration
	Lease           time.Duration
	CompactEvery    time.Duration // negative: never
	OldVersionBytes int64         // about how much memory they may take
	protocol.Settings

	Log  *slog.Logger
	Wall func() time.Time
}

func (c *Config) fillDefaults() {
	c.MaxSkew = cmp.Or(c.MaxSkew, 2*time.Millisecond)
	c.ClientTimeout = cmp.Or(c.ClientTimeout, 5*time.Second)
	c.Lease = cmp.Or(c.Lease, 5*time.Second)
	c.CompactEvery = cmp.Or(c.CompactEvery, 10*time.Second)
	c.TransactionTimeout = cmp.Or(c.TransactionTimeout, 10*time.Second)
	c.OldVersionBytes = cmp.Or(c.OldVersionBytes, 2<<30)
	c.CacheBytes = cmp.Or(c.CacheBytes, 1<<30)
	c.CertificationWindow = cmp.Or(c.CertificationWindow, 100_000)
	c.Log = cmp.Or(c.Log, slog.Default())
	if c.Wall == nil {
		c.Wall = time.Now
	}
}

// CheckListen returns why a node may not listen at an address, or nil.
func CheckListen(address string, secure bool) (*net.TCPAddr, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen at %q: %w", address, err)
	}
	if !secure && !resolved.IP.IsLoopback() {
		return nil, fmt.Errorf("refusing to listen at %q, which is beyond loopback, without mutual TLS: set it up, or pass --%s", address, InsecureFlag)
	}
	return resolved, nil
}

func (c *Config) listen(address string) (net.Listener, error) {
	resolved, err := CheckListen(address, c.TLS != nil || c.Insecure)
	if err != nil {
		return nil, err
	}
	return net.Listen("tcp", resolved.String())
}
