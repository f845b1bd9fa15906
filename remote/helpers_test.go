package remote_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

const partitions = 4

var errBlock = errors.New("the block's own error")

// noTimeout keeps a lock that was left behind from being tidied away.
var noTimeout = protocol.Settings{TransactionTimeout: time.Hour}

// shared has a cluster for each protocol, started when it is first needed.
var shared struct {
	sync.Mutex
	dir      string
	clusters map[string]*embedded.Cluster
}

func TestMain(m *testing.M) {
	var err error
	if shared.dir, err = os.MkdirTemp("", "mvtl-test"); err != nil {
		panic(err)
	}
	shared.clusters = map[string]*embedded.Cluster{}
	code := m.Run()
	for _, c := range shared.clusters {
		c.Close()
	}
	_ = os.RemoveAll(shared.dir)
	os.Exit(code)
}

func sharedAddress(protocol string) string {
	shared.Lock()
	defer shared.Unlock()
	if shared.clusters[protocol] == nil {
		c, err := embedded.Start(context.Background(), filepath.Join(shared.dir, protocol), node.Config{Protocol: protocol, Log: testbed.Quiet, Settings: noTimeout})
		if err != nil {
			panic(err)
		}
		shared.clusters[protocol] = c
	}
	return shared.clusters[protocol].Addr()
}

var prefixes atomic.Int64

// A fixture is a client, and keys that no other test uses.
type fixture struct {
	*remote.Client
	t                 *testing.T
	ctx               context.Context
	protocol, address string
	prefix            string
}

func dial(t *testing.T, protocol, address string) *fixture {
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	t.Cleanup(cancel)
	c, err := remote.Dial(ctx, address, remote.WithLogger(testbed.Quiet))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, c.Close()) })
	return &fixture{c, t, ctx, protocol, address, fmt.Sprintf("test%d/", prefixes.Add(1))}
}

func on(t *testing.T, protocol string) *fixture { return dial(t, protocol, sharedAddress(protocol)) }

// onOwn starts a cluster that only this test uses.
func onOwn(t *testing.T, cfg node.Config) (*fixture, *embedded.Cluster) {
	cfg.Log = testbed.Quiet
	c, err := embedded.Start(t.Context(), t.TempDir(), cfg)
	require.NoError(t, err)
	t.Cleanup(c.Close)
	return dial(t, c.Cluster().Protocol, c.Addr()), c
}

func eachProtocol(t *testing.T, test func(t *testing.T, f *fixture)) {
	for _, protocol := range protocols.Names() {
		t.Run(protocol, func(t *testing.T) { test(t, on(t, protocol)) })
	}
}

// via returns another client, with the same keys.
func (f *fixture) via(address string) *fixture {
	other := dial(f.t, f.protocol, address)
	other.prefix = f.prefix
	return other
}

// tapped is via, with a call before each request.
func (f *fixture) tapped(before func(*wire.Request), address string) *fixture {
	other := *f
	var err error
	other.Client, err = remote.Dial(testbed.Tap(f.ctx, before), address, remote.WithLogger(testbed.Quiet))
	require.NoError(f.t, err)
	f.t.Cleanup(func() { require.NoError(f.t, other.Close()) })
	return &other
}

func (f *fixture) another() *fixture { return f.via(f.address) }

func (f *fixture) proxied() (*fixture, *testbed.Proxy) {
	proxy, err := testbed.NewProxy(f.address)
	require.NoError(f.t, err)
	f.t.Cleanup(proxy.Close)
	return f.via(proxy.Addr()), proxy
}

// number returns a variable in the given partition.
func (f *fixture) number(name string, partition int) *stm.Var[int] {
	return remote.Var[int](f.Client, testbed.KeyIn(f.prefix+name, partition, partitions))
}

func (f *fixture) do(block func(stm.Tx), opts ...stm.Option) {
	f.t.Helper()
	require.NoError(f.t, f.Atomically(f.ctx, func(tx stm.Tx) error { block(tx); return nil }, opts...))
}

func get[T any](f *fixture, v *stm.Var[T]) (value T) {
	f.t.Helper()
	require.NoError(f.t, f.View(f.ctx, func(tx stm.Tx) error { value = v.Get(tx); return nil }))
	return value
}

func set[T any](f *fixture, v *stm.Var[T], value T) {
	f.t.Helper()
	f.do(func(tx stm.Tx) { v.Set(tx, value) })
}

func increment(n int) int { return n + 1 }

// start runs a transaction in the background.
func (f *fixture) start(ctx context.Context, block func(stm.Tx) error, opts ...stm.Option) <-chan error {
	result := make(chan error, 1)
	go func() { result <- f.Atomically(ctx, block, opts...) }()
	return result
}

func (f *fixture) probe() testbed.Probe {
	p, err := testbed.NewProbe(f.ctx, f.address)
	require.NoError(f.t, err)
	f.t.Cleanup(p.Close)
	return p
}

func (f *fixture) total(p testbed.Probe) testbed.Figures {
	figures, err := p.Total(f.ctx)
	require.NoError(f.t, err)
	return figures
}

// await returns once a figure, summed over the partitions, has a value.
func (f *fixture) await(figure string, want int64) {
	f.t.Helper()
	for p := f.probe(); f.total(p)[figure] != want; {
		time.Sleep(2 * time.Millisecond)
	}
}
