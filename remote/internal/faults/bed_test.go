//go:build unix

package faults

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
)

var (
	all  = flag.Bool("faults.all", false, "run every fault under every protocol")
	seed = flag.Uint64("faults.seed", 1, "seed of the transactions and of the faults")
)

func TestMain(m *testing.M) {
	testbed.Main()
	_ = flag.Set("test.parallel", "3") // they mostly wait for leases
	os.Exit(m.Run())
}

// under runs a test for the protocols of the quick share, or for all.
func under(t *testing.T, quick []string, test func(t *testing.T, protocol string)) {
	t.Parallel()
	for _, protocol := range protocols.Names() {
		if *all || slices.Contains(quick, protocol) {
			t.Run(protocol, func(t *testing.T) {
				t.Parallel()
				test(t, protocol)
			})
		}
	}
}

// A shape is what to start.
type shape struct {
	etcds, members, nodes int
	proxied               bool
	lease                 time.Duration // the default is 2 s
	quota                 int64
	external              string          // the endpoint of an etcd that the test has started
	followerFirst         bool            // in the nodes' list of endpoints
	skews                 []time.Duration // of the nodes' clocks; clients get the opposite
}

// A bed is a cluster under load.
type bed struct {
	shape
	t       *testing.T
	ctx     context.Context
	rng     *rand.Rand
	log     testbed.Log
	etcd    []*testbed.Etcd
	specs   []*testbed.NodeSpec
	servers []*testbed.Server // the nodes
	proxies []*testbed.Proxy
	probe   testbed.Probe
	load    *testbed.Load
}

const partitions, keys = 4, 12

func newBed(t *testing.T, protocol string, s shape) *bed {
	ctx, cancel := context.WithTimeout(t.Context(), 3*testbed.Patience)
	b := &bed{shape: s, t: t, ctx: ctx, rng: rand.New(rand.NewPCG(*seed, 0)), load: testbed.NewLoad(protocol, "k", keys)}
	b.load.Skewed, b.load.Crashes = len(s.skews) > 0, true
	for range s.etcds {
		e := testbed.NewEtcd(t.TempDir(), s.members, true, &b.log)
		e.Quota, b.etcd = s.quota, append(b.etcd, e)
	}
	t.Cleanup(func() {
		cancel()
		assert.NoError(t, testbed.Kill(slices.Concat(b.servers, b.etcdMembers())...), "a process had crashed")
		if t.Failed() {
			t.Log(b.log.String())
		}
	})
	require.NoError(t, testbed.Start(b.etcdMembers()...))
	for range s.nodes {
		b.addNode()
	}
	require.NoError(t, testbed.Start(b.servers...))
	var err error
	b.probe, err = testbed.NewProbe(ctx, b.specs[0].Listen)
	require.NoError(t, err)
	t.Cleanup(b.probe.Close)
	b.awaitBalance(s.nodes)
	return b
}

func (b *bed) etcdMembers() (members []*testbed.Server) {
	for _, e := range b.etcd {
		members = append(members, e.Members...)
	}
	return members
}

func (b *bed) addNode() *testbed.Server {
	i := len(b.specs)
	spec := &testbed.NodeSpec{Name: fmt.Sprint("n", i), Protocol: b.load.Protocol, Partitions: partitions, Lease: cmp.Or(b.lease, 2*time.Second), ClientTimeout: 1500 * time.Millisecond}
	for _, e := range b.etcd {
		first := 0
		if b.followerFirst {
			leader, err := e.Leader(b.ctx)
			require.NoError(b.t, err)
			first = (leader + 1) % b.members
		}
		spec.Etcd = append(spec.Etcd, slices.Concat(e.Endpoints[first:], e.Endpoints[:first]))
	}
	if b.external != "" {
		spec.Etcd = [][]string{{b.external}}
	}
	if i < len(b.skews) {
		spec.Skew = b.skews[i]
	} else {
		spec.MaxSkew = node.SharedClockSkew // the hardest test of real-time order
	}
	spec.Metrics = testbed.FreeAddress()
	server := testbed.NewNode(spec, &b.log)
	spec.Advertise = spec.Listen
	if b.proxied {
		spec.Advertise = b.proxy(spec.Listen)
		spec.Etcd = [][]string{{b.proxy(spec.Etcd[0][0])}}
	}
	b.specs, b.servers = append(b.specs, spec), append(b.servers, server)
	return server
}

func (b *bed) proxy(target string) string {
	p, err := testbed.NewProxy(target)
	require.NoError(b.t, err)
	b.t.Cleanup(p.Close)
	b.proxies = append(b.proxies, p)
	return p.Addr()
}

// awaitBalance returns once that many nodes lead partitions, and all are served.
func (b *bed) awaitBalance(nodes int) {
	for ; ; time.Sleep(20 * time.Millisecond) {
		_, err := b.probe.Total(b.ctx)
		require.NoError(b.t, err)
		_, leaders := b.probe.Layout()
		names := map[string]bool{}
		for _, leader := range leaders {
			names[leader.Node] = true
		}
		if len(names) == nodes {
			return
		}
	}
}

// leaderOfFirst returns the node that leads partition 0, which every protocol uses.
func (b *bed) leaderOfFirst() int {
	_, err := b.probe.Partition(b.ctx, 0)
	require.NoError(b.t, err)
	_, leaders := b.probe.Layout()
	return slices.IndexFunc(b.specs, func(s *testbed.NodeSpec) bool { return s.Name == leaders[0].Node })
}

func (b *bed) dial(node int) *remote.Client {
	ctx := b.ctx
	if node < len(b.skews) {
		ctx = link.Tamper(ctx, func(o *link.Options) { o.Wall = func() time.Time { return time.Now().Add(-b.skews[node]) } })
	}
	c, err := remote.Dial(ctx, b.specs[node].Advertise, remote.WithLogger(testbed.Quiet))
	require.NoError(b.t, err)
	b.t.Cleanup(func() { _ = c.Close() })
	return c
}

// during runs a fault under load. Service must resume, and the history be sound.
func (b *bed) during(fault func()) {
	var c *remote.Client
	for worker := range 6 {
		if worker%2 == 0 {
			c = b.dial(worker / 2 % b.nodes)
		}
		b.load.Start(c, b.rng.Uint64(), 4*time.Millisecond)
	}
	defer func() {
		assert.NoError(b.t, b.load.Stop(c))
		assert.NoError(b.t, b.load.Check())
	}()
	b.progress()
	fault()
	b.progress()
}

func (b *bed) progress() {
	b.t.Helper()
	require.NoError(b.t, b.load.AwaitCommits(3))
}
