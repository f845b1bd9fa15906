// Package etcdconn connects to the members of one etcd cluster.
//
// etcd's own client deals calls to the members in turn, so one bad member spoils
// a share of them for as long as it is bad. It also waits for a connection, and
// so reports every failure to make one as a time-out. This one keeps to a member
// that answers promptly, and fails a call at once, with the cause.
package etcdconn

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"math"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
)

// Config says how to reach an etcd cluster.
type Config struct {
	// An endpoint is HOST:PORT. It uses TLS if it begins with https://, or if TLS is set.
	Endpoints      []string
	TLS            *tls.Config
	User, Password string

	// Probe is a key that may be read, to see which members answer.
	Probe string
	Log   *slog.Logger
	Dial  func(ctx context.Context, address string) (net.Conn, error) // the default is TCP

	// Local, if set, is the only member's own service, in this process. Transactions
	// call it directly, since every commit waits for one.
	Local pb.KVServer
}

// A Client makes one try at each call. After an error, a write may yet take effect.
type Client struct {
	clientv3.KV
	Leases      pb.LeaseClient
	Maintenance pb.MaintenanceClient

	cfg     Config
	members []*member
	chosen  atomic.Pointer[choice]
	login   login

	stop    context.CancelFunc
	running sync.WaitGroup
}

type member struct {
	endpoint string
	secure   bool
	conn     *grpc.ClientConn
	trouble  atomic.Pointer[string] // why its last probe failed, if it did
}

// New returns a Client without waiting for any member.
func New(cfg Config) (*Client, error) {
	if cfg.Log == nil {
		cfg.Log = slog.Default()
	}
	ctx, stop := context.WithCancel(context.Background())
	c := &Client{cfg: cfg, stop: stop, login: login{turn: make(chan struct{}, 1)}}
	kv := pb.NewKVClient(unary{c})
	if cfg.Local != nil {
		kv = local{kv, cfg.Local}
	}
	c.KV = clientv3.NewKVFromKVClient(kv, nil)
	c.Leases, c.Maintenance = pb.NewLeaseClient(unary{c}), pb.NewMaintenanceClient(unary{c})
	for _, endpoint := range cfg.Endpoints {
		m, err := cfg.member(endpoint)
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		c.members = append(c.members, m)
	}
	c.choose(c.members[0])
	if len(c.members) > 1 {
		c.running.Go(func() { c.keepChoosing(ctx) })
	}
	return c, nil
}

func (cfg Config) member(endpoint string) (_ *member, err error) {
	address, https := strings.CutPrefix(strings.TrimPrefix(endpoint, "http://"), "https://")
	m, security := &member{endpoint: endpoint, secure: https || cfg.TLS != nil}, insecure.NewCredentials()
	if m.secure {
		security = credentials.NewTLS(cfg.TLS)
	}
	reconnect := backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second}
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(security), grpc.WithNoProxy(), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 2 * time.Second}),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 3 * time.Second}),
	}
	if cfg.Dial != nil {
		options = append(options, grpc.WithContextDialer(cfg.Dial))
	}
	m.conn, err = grpc.NewClient("passthrough:///"+address, options...)
	return m, err
}

// Close fails the calls in progress, and all later ones.
func (c *Client) Close() (err error) {
	c.stop()
	c.running.Wait()
	for _, m := range c.members {
		err = errors.Join(err, m.conn.Close())
	}
	return err
}

// Do runs a call on the chosen member. It is run again only if etcd turned it
// away for a token that is no longer good.
func (c *Client) Do(ctx context.Context, call func(context.Context, *grpc.ClientConn) error) error {
	chosen := c.chosen.Load()
	inner, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	defer cancel()
	defer context.AfterFunc(chosen.ctx, cancel)()
	err := c.loggedIn(inner, chosen.conn, call)
	if err != nil && errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	return c.explain(chosen.member, err)
}

type local struct {
	pb.KVClient
	server pb.KVServer
}

func (l local) Txn(ctx context.Context, request *pb.TxnRequest, _ ...grpc.CallOption) (*pb.TxnResponse, error) {
	return l.server.Txn(ctx, request)
}

// unary is a Client as gRPC's stubs want it. A stream has to be made within [Client.Do].
type unary struct{ c *Client }

func (u unary) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	return u.c.Do(ctx, func(ctx context.Context, conn *grpc.ClientConn) error {
		return conn.Invoke(ctx, method, request, reply, options...)
	})
}

func (unary) NewStream(context.Context, *grpc.StreamDesc, string, ...grpc.CallOption) (grpc.ClientStream, error) {
	return nil, status.Error(codes.Internal, "a stream to etcd was opened outside Do")
}
