// Package node is one mvtld process: it stands for election in etcd, serves the
// partitions that it wins, and answers clients.
//
// # Lock order
//
// Partitions' mutexes come first, by rising index. Then comes a protocol's own,
// and then those of the node, a session, the router and the store, of which none
// is held with another.
package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A Node is a running node.
type Node struct {
	cfg     Config
	cluster *wire.Cluster
	service protocol.Service
	router  *link.Router

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	failed  chan error

	listener, metricsListener net.Listener
	grpc                      *grpc.Server
	http                      *http.Server

	electors   []*elector // by etcd cluster
	partitions []atomic.Pointer[partition]
	retention  retention
	reserved   atomic.Int64  // bytes kept for all sessions
	decoding   sync.Mutex    // held for a large request, which can decode to fifty times its size
	scans      chan struct{} // has a token for each scan of etcd in progress
	gets       chan struct{}

	mu       sync.Mutex
	sessions map[*session]struct{}
	members  []*wire.Member
	leaders  []*wire.Leader
	refused  int64
}

// Start returns once the node is a member of its cluster. ctx is only for that wait.
func Start(ctx context.Context, cfg Config) (_ *Node, err error) {
	cfg.fillDefaults()
	n := &Node{cfg: cfg, failed: make(chan error, 1), sessions: map[*session]struct{}{}, scans: make(chan struct{}, 4), gets: make(chan struct{}, 32)}
	n.ctx, n.stop = context.WithCancel(context.Background())
	defer func() {
		if err != nil {
			n.Shutdown()
		}
	}()
	if err := n.bind(); err != nil {
		return nil, err
	}
	if err := n.establish(ctx); err != nil {
		return nil, err
	}
	for i, etcd := range cfg.Etcds {
		n.electors = append(n.electors, newElector(n, i, etcd))
		n.running.Go(func() { etcd.Run(n.ctx) })
	}
	for _, etcd := range cfg.Etcds {
		_ = etcd.Measure(ctx) // before the first commit; watchSpace reports a failure
	}
	if !cfg.InProcess {
		n.serve()
	}
	n.running.Go(n.tick)
	if err := n.electors[0].enrol(ctx); err != nil {
		return nil, err
	}
	for _, e := range n.electors {
		e.running.Go(e.run)
		e.running.Go(e.watchSpace)
		e.running.Go(e.keepCompacting)
	}
	return n, nil
}

func (n *Node) bind() (err error) {
	if n.cfg.InProcess {
		n.cfg.Advertise = "in-process:0"
		return nil
	}
	if n.listener, err = n.cfg.listen(n.cfg.Listen); err != nil {
		return err
	}
	if n.cfg.Advertise == "" {
		n.cfg.Advertise = n.Addr()
	}
	if n.cfg.Metrics != "" {
		n.metricsListener, err = n.cfg.listen(n.cfg.Metrics)
	}
	return err
}

func (n *Node) establish(ctx context.Context) (err error) {
	cfg := &n.cfg
	if cfg.Protocol != "" {
		if _, err := protocols.ByName(cfg.Protocol); err != nil {
			return err
		}
	}
	const patience = 30 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if n.cluster, err = cfg.Etcds.Establish(ctx, cfg.Partitions, cfg.Protocol); err != nil {
		return err
	}
	chosen, err := protocols.ByName(n.cluster.Protocol)
	if err != nil {
		return fmt.Errorf("the stored cluster has an %w", err)
	}
	if cfg.CacheOnly && chosen.Name != "ram-dur" {
		return fmt.Errorf("a cache-only node needs protocol ram-dur, and this cluster runs %s", chosen.Name)
	}
	for i := 0; cfg.Exclusive && i < len(cfg.Etcds) && err == nil; i++ {
		err = cfg.Etcds[i].Vacate(ctx)
	}
	if err != nil {
		return err
	}
	n.partitions, n.leaders = make([]atomic.Pointer[partition], n.cluster.Partitions), make([]*wire.Leader, n.cluster.Partitions)
	for i := range n.leaders {
		n.leaders[i] = new(wire.Leader)
	}
	options := link.Options{TLS: cfg.TLS, Log: cfg.Log, Wall: cfg.Wall, Node: true}
	options.Open = func(ctx context.Context, address string) (wire.Stream, error) {
		if address == cfg.Advertise {
			return n.pipe(ctx), nil
		}
		return options.Dial(ctx, address)
	}
	if n.router, err = link.Connect(ctx, cfg.Advertise, options); err == nil {
		n.service = chosen.Serve(host{n})
	}
	return err
}

func (n *Node) serve() {
	const handshakeTimeout = 5 * time.Second
	options := []grpc.ServerOption{
		grpc.MaxRecvMsgSize(wire.MaxBatch), grpc.MaxConcurrentStreams(4), grpc.ConnectionTimeout(handshakeTimeout),
		grpc.StaticStreamWindowSize(link.Window), grpc.StaticConnWindowSize(link.Window),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionIdle: n.cfg.ClientTimeout}),
	}
	if n.cfg.TLS != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(n.cfg.TLS)))
	}
	n.grpc = grpc.NewServer(options...)
	wire.RegisterNodeServer(n.grpc, exchanger{n: n})
	n.running.Go(func() {
		if err := n.grpc.Serve(closableListener{netutil.LimitListener(n.listener, 2*maxSessions)}); !errors.Is(err, grpc.ErrServerStopped) {
			n.fail(err)
		}
	})
	if n.metricsListener != nil {
		n.serveMetrics()
	}
}

func (n *Node) tick() {
	ticker := time.NewTicker(protocol.TickEvery)
	defer ticker.Stop()
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-ticker.C:
		}
		n.retention.tick(time.Now(), n.cfg.Retention(), n.cfg.OldVersionBytes)
		n.service.Tick()
		for _, s := range n.allSessions() {
			s.endIfSilent()
		}
	}
}

// Addr returns where the node listens, or a placeholder if that is nowhere.
func (n *Node) Addr() string {
	if n.listener == nil {
		return n.cfg.Advertise
	}
	return n.listener.Addr().String()
}

// MetricsAddr returns where it serves metrics and health, or "".
func (n *Node) MetricsAddr() string {
	if n.metricsListener == nil {
		return ""
	}
	return n.metricsListener.Addr().String()
}

// Cluster returns what the cluster was created with.
func (n *Node) Cluster() *wire.Cluster { return n.cluster }

// Failed delivers an error that the node cannot get past. It should then be shut down.
func (n *Node) Failed() <-chan error { return n.failed }

func (n *Node) fail(err error) {
	if err != nil {
		select {
		case n.failed <- err:
		default:
		}
	}
}

// AwaitHealth returns once the node is healthy but for space, or has failed.
func (n *Node) AwaitHealth(ctx context.Context) error {
	ticker := time.NewTicker(10 * time.Millisecond)
	defer ticker.Stop()
	for n.serving() != nil {
		select {
		case <-ticker.C:
		case err := <-n.failed:
			return err
		case <-ctx.Done():
			return errors.Join(ctx.Err(), n.serving())
		}
	}
	return nil
}

// Shutdown hands the node's partitions over, and stops it.
func (n *Node) Shutdown() {
	var leaving sync.WaitGroup
	for _, e := range n.electors {
		leaving.Go(e.leave)
	}
	leaving.Wait()
	if n.router != nil {
		n.router.Close()
	}
	var flushed sync.WaitGroup
	for _, s := range n.allSessions() {
		flushed.Go(s.flush)
	}
	flushed.Wait()
	n.stop()
	if n.grpc != nil {
		n.grpc.Stop()
	}
	if n.http != nil {
		_ = n.http.Close()
	}
	for _, l := range []net.Listener{n.listener, n.metricsListener} {
		if l != nil {
			_ = l.Close()
		}
	}
	n.running.Wait()
}
