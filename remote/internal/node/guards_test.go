package node_test

// Promise 6: what a node refuses, while it serves the others.

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/config"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

func start(t *testing.T, cfg node.Config) *embedded.Cluster {
	cfg.Log, cfg.Partitions = testbed.Quiet, 2
	c, err := embedded.Start(t.Context(), t.TempDir(), cfg)
	require.NoError(t, err)
	t.Cleanup(c.Close)
	return c
}

func serves(t *testing.T, address string, options ...remote.DialOption) {
	t.Helper()
	c, err := remote.Dial(t.Context(), address, options...)
	require.NoError(t, err)
	defer func() { _ = c.Close() }()
	require.NoError(t, c.Atomically(t.Context(), func(tx stm.Tx) error {
		remote.Var[int](c, "served").Update(tx, func(n int) int { return n + 1 })
		return nil
	}))
}

func open(t *testing.T, address string) wire.Stream {
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	t.Cleanup(cancel)
	stream, err := link.Options{}.Dial(ctx, address)
	require.NoError(t, err)
	return stream
}

func framed(requests ...*wire.Request) *wire.Batch {
	b := new(wire.Batch)
	for _, r := range requests {
		b.Frames = protowire.AppendBytes(b.Frames, wire.Append(nil, r, r.SizeVT()))
	}
	return b
}

// answer returns the detail of the first reply to a batch, or why the stream ended.
func answer(stream wire.Stream, b *wire.Batch) string {
	_ = stream.Send(b) // Recv has the reason
	b, err := stream.Recv()
	if err != nil {
		return err.Error()
	}
	frame, _ := protowire.ConsumeBytes(b.Frames)
	reply := new(wire.Reply)
	return fmt.Sprint(reply.UnmarshalVT(frame), " ", reply.Detail)
}

func TestBadRequestsAreRefusedByName(t *testing.T) {
	c := start(t, node.Config{})
	mine, other := []byte(testbed.KeyIn("k", 0, 2)), []byte(testbed.KeyIn("k", 1, 2))
	read := func(keys ...[]byte) wire.Op {
		return &wire.Request_MvtlSnapshot{MvtlSnapshot: &wire.MvtlSnapshot{Timestamp: time.Now().UnixNano(), Reads: keys}}
	}
	write := func(value []byte) wire.Op {
		return &wire.Request_MvtlCommit{MvtlCommit: &wire.MvtlCommit{Changes: []*wire.Change{{Key: mine, Value: value}}}}
	}
	joint := func(partitions ...uint32) *wire.Batch {
		m := new(wire.MvtlJoint)
		for _, p := range partitions {
			m.Shares = append(m.Shares, &wire.MvtlShare{Partition: p, Changes: []*wire.Change{{Key: [][]byte{mine, other}[p%2]}}})
		}
		return framed(&wire.Request{Id: 1, Born: time.Now().UnixNano(), Op: &wire.Request_MvtlJoint{MvtlJoint: m}})
	}
	watch := &wire.Request{Id: 1, Op: &wire.Request_Watch{Watch: &wire.Watch{Keys: [][]byte{mine}, Stamps: []int64{0}}}}
	var flood []*wire.Request
	for id := range uint64(wire.MaxPending + 1) {
		flood = append(flood, &wire.Request{Id: id + 1, Op: watch.Op})
	}
	for want, batch := range map[string]*wire.Batch{
		"ends in the middle of a message":   {Frames: []byte{9, 1}},
		"malformed request":                 {Frames: []byte{2, 0xff, 0xff}},
		"larger than max":                   {Frames: make([]byte, wire.MaxBatch+1)},
		"a kind that this node does not":    framed(&wire.Request{Id: 1}),
		"no such partition":                 framed(&wire.Request{Id: 1, Partition: 2, Op: read(mine)}),
		"is not in partition 0":             framed(&wire.Request{Id: 1, Op: read(other)}),
		"the limit is 1024":                 framed(&wire.Request{Id: 1, Op: read(make([]byte, 2000))}),
		"the limit is 262144":               framed(&wire.Request{Id: 1, Op: write(make([]byte, wire.MaxValue+1))}),
		"no longer has its locks":           framed(&wire.Request{Id: 1, Born: time.Now().UnixNano(), Op: write(nil)}),
		"over a year ahead":                 framed(&wire.Request{Id: 1, Born: wire.MaxStamp, Op: write(nil)}),
		"if, and only if, it has a reply":   framed(&wire.Request{Op: watch.Op}),
		"not in rising order":               joint(0, 0),
		"named does not exist":              joint(0, 2),
		"home partition needs a write":      joint(1),
		"cannot be had at once":             joint(0, 1),
		"have one id":                       framed(watch, watch),
		"that it read; the limit is 16384":  framed(flood...),
		"not one that protocol mvtl has":    framed(&wire.Request{Id: 1, Op: &wire.Request_GraphRead{GraphRead: new(wire.GraphRead)}}),
		"client has version 9 of the messa": framed(&wire.Request{Id: 1, Op: &wire.Request_Hello{Hello: &wire.Hello{Version: 9}}}),
	} {
		assert.Contains(t, answer(open(t, c.Addr()), batch), want)
		serves(t, c.Addr())
	}
}

func TestAClientThatStallsIsDropped(t *testing.T) {
	t.Parallel()
	c := start(t, node.Config{ClientTimeout: 3 * time.Second})
	mute, err := net.Dial("tcp", c.Addr())
	require.NoError(t, err)
	silent, deaf := open(t, c.Addr()), open(t, c.Addr())
	serves(t, c.Addr())

	// One that asks and asks, and reads nothing.
	var hellos []*wire.Request
	for range 1000 {
		hellos = append(hellos, &wire.Request{Id: 1, Op: &wire.Request_Hello{Hello: &wire.Hello{Version: wire.Version}}})
	}
	const tooMany = 800 // whose replies come to about 80 MB
	taken := make(chan int)
	go func() {
		sent := 0
		for batch := framed(hellos...); sent < tooMany && deaf.Send(batch) == nil; {
			sent++
		}
		taken <- sent
	}()
	serves(t, c.Addr())
	assert.Less(t, <-taken, tooMany)
	assert.NotErrorIs(t, deaf.(grpc.ClientStream).Context().Err(), context.DeadlineExceeded, "it is the node that hangs up")
	_, err = silent.Recv()
	assert.ErrorContains(t, err, "the client was silent")
	_, _ = io.Copy(io.Discard, mute) // returns when the node hangs up

	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	probe, err := testbed.NewProbe(ctx, c.Addr())
	require.NoError(t, err)
	defer probe.Close()
	for figures := (testbed.Figures{"clients": 3}); figures["clients"] > 2; time.Sleep(10 * time.Millisecond) { // the probe, and the node itself
		figures, err = probe.Node(ctx, "dev")
		require.NoError(t, err)
	}
}

// The read is for a snapshot that will never come, so it waits at the node itself.
func TestANodeForgetsAReadThatWasGivenUp(t *testing.T) {
	c := start(t, node.Config{Protocol: "ram-dur"})
	read := &wire.Request_DurRead{DurRead: &wire.DurRead{Reads: [][]byte{[]byte("k")}, Snapshot: 1 << 40}}
	assert.Equal(t, "<nil> ", answer(open(t, c.Addr()), framed(
		&wire.Request{Id: 1, Partition: wire.ToNode, Op: read},
		&wire.Request{Partition: wire.ToNode, Op: &wire.Request_Cancel{Cancel: 1}},
		&wire.Request{Id: 1, Partition: wire.ToNode, Op: &wire.Request_Status{Status: new(wire.Empty)}},
	)), "its id is free again")
}

func TestAFullNodeRefusesClientsAndLetsNodesIn(t *testing.T) {
	t.Parallel()
	c := start(t, node.Config{ClientTimeout: time.Hour})
	first, err := remote.Dial(t.Context(), c.Addr())
	require.NoError(t, err)
	defer func() { _ = first.Close() }()
	hello := framed(&wire.Request{Id: 1, Op: &wire.Request_Hello{Hello: &wire.Hello{Version: wire.Version}}})
	for clients := 1; clients < 1024; clients++ {
		require.Equal(t, "<nil> ", answer(open(t, c.Addr()), hello), "after %d clients", clients)
	}
	_, err = remote.Dial(t.Context(), c.Addr())
	require.ErrorContains(t, err, "the node already has 1024 clients")

	second, err := node.Start(t.Context(), node.Config{Name: "second", Listen: "127.0.0.1:0", Etcds: c.Etcd.Store(testbed.Quiet), Log: testbed.Quiet})
	require.NoError(t, err)
	defer second.Shutdown()
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	probe, err := link.Connect(ctx, c.Addr(), link.Options{Node: true, Log: testbed.Quiet})
	require.NoError(t, err)
	defer probe.Close()
	for figures := (testbed.Figures{}); figures["partitions"] == 0; time.Sleep(10 * time.Millisecond) {
		figures, err = testbed.Probe{Router: probe}.Node(ctx, "second")
		require.NoError(t, err)
	}

	// Each node is the home of one commit, and has to tell the other.
	x, y := remote.Var[string](first, testbed.KeyIn("k", 0, 2)), remote.Var[string](first, testbed.KeyIn("k", 1, 2))
	for _, values := range [][2]string{{"the larger share", ""}, {"", "the larger share"}} {
		require.NoError(t, first.Atomically(ctx, func(tx stm.Tx) error { x.Set(tx, values[0]); y.Set(tx, values[1]); return nil }))
	}
	for figures := (testbed.Figures{"decisions": 1}); figures["decisions"] > 0; time.Sleep(10 * time.Millisecond) {
		figures, err = testbed.Probe{Router: probe}.Total(ctx)
		require.NoError(t, err)
	}
}

func mutualTLS(t *testing.T) *tls.Config {
	ca, cert, key, err := testbed.Certificates(t.TempDir())
	require.NoError(t, err)
	security, err := config.MutualTLS(ca, cert, key)
	require.NoError(t, err)
	return security
}

func fetch(security *tls.Config, url string) (string, error) {
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: security, DisableKeepAlives: true}}
	response, err := client.Get(url)
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	return response.Status + " " + string(body), err
}

func TestMutualTLS(t *testing.T) {
	ours, theirs := mutualTLS(t), mutualTLS(t)
	c := start(t, node.Config{TLS: ours, Metrics: "127.0.0.1:0"})
	second, err := node.Start(t.Context(), node.Config{Name: "second", Listen: "127.0.0.1:0", TLS: ours, Etcds: c.Etcd.Store(testbed.Quiet), Log: testbed.Quiet})
	require.NoError(t, err)
	defer second.Shutdown()

	for name, security := range map[string]*tls.Config{
		"another authority's certificate": {RootCAs: ours.RootCAs, Certificates: theirs.Certificates},
		"no certificate":                  {RootCAs: ours.RootCAs},
		"trusts another authority":        theirs,
	} {
		_, err := remote.Dial(t.Context(), c.Addr(), remote.WithTLS(security))
		assert.ErrorContains(t, err, "certificate", name)
		_, err = fetch(security, "https://"+c.MetricsAddr()+"/metrics")
		assert.Error(t, err, name)
	}
	_, err = remote.Dial(t.Context(), c.Addr())
	assert.ErrorContains(t, err, "TLS")
	serves(t, second.Addr(), remote.WithTLS(ours))
	metrics, err := fetch(ours, "https://"+c.MetricsAddr()+"/metrics")
	require.NoError(t, err)
	assert.Contains(t, metrics, "mvtld_clients")
}

func TestNothingListensBeyondLoopbackWithoutTLS(t *testing.T) {
	for _, address := range []string{":7420", "0.0.0.0:7420", "[::]:7420", "192.0.2.1:7420"} {
		_, err := node.CheckListen(address, false)
		assert.ErrorContains(t, err, "--insecure-listen-without-tls", address)
		_, err = node.CheckListen(address, true)
		assert.NoError(t, err)
	}
	_, err := embedded.Start(t.Context(), t.TempDir(), node.Config{Metrics: ":0", Log: testbed.Quiet})
	assert.ErrorContains(t, err, "beyond loopback")
}

func TestHealthAndMetrics(t *testing.T) {
	for _, protocol := range protocols.Names() {
		c := start(t, node.Config{Protocol: protocol, Metrics: "127.0.0.1:0"})
		serves(t, c.Addr())
		health, err := fetch(nil, "http://"+c.MetricsAddr()+"/healthz")
		require.NoError(t, err)
		assert.Equal(t, "200 OK ok\n", health)
		metrics, err := fetch(nil, "http://"+c.MetricsAddr()+"/metrics")
		require.NoError(t, err)
		assert.Regexp(t, `mvtld_commits_total\{partition="\d"\} 1\n`, metrics)
		assert.Empty(t, regexp.MustCompile(`# HELP mvtld_\w+ ?\n`).FindAllString(metrics, -1), "these have no help")
	}
}

func TestANodeOutOfTouchWithEtcdIsUnhealthy(t *testing.T) {
	t.Parallel()
	c := start(t, node.Config{Metrics: "127.0.0.1:0", Lease: 2 * time.Second})
	require.NoError(t, c.Etcd.Client.Close())
	assert.Eventually(t, func() bool {
		health, _ := fetch(nil, "http://"+c.MetricsAddr()+"/healthz")
		return strings.HasPrefix(health, "503")
	}, testbed.Patience, 10*time.Millisecond)
}

func TestANameIsForOneNode(t *testing.T) {
	t.Parallel()
	c := start(t, node.Config{})
	_, err := node.Start(t.Context(), node.Config{Name: "dev", Lease: time.Second, Listen: "127.0.0.1:0", Etcds: c.Etcd.Store(testbed.Quiet), Log: testbed.Quiet})
	assert.ErrorContains(t, err, "a running node has that name")
	_, err = node.Start(t.Context(), node.Config{Name: "cache", CacheOnly: true, Listen: "127.0.0.1:0", Etcds: c.Etcd.Store(testbed.Quiet), Log: testbed.Quiet})
	assert.ErrorContains(t, err, "needs protocol ram-dur")
	serves(t, c.Addr())
}

// ram-dur loads no values when a partition opens, so it meets this one in a read.
func TestAValueOfALaterFormatStopsTheNode(t *testing.T) {
	c := start(t, node.Config{Listen: "127.0.0.1:0", Protocol: "ram-dur"})
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	key := testbed.KeyIn("later", 0, 2)
	_, err := c.Etcd.Client.Put(ctx, "/mvtl/data/000/record/k"+key, "\x09")
	require.NoError(t, err)
	client, err := remote.Dial(ctx, c.Addr())
	require.NoError(t, err)
	defer func() { _ = client.Close() }()
	go func() {
		_ = client.View(ctx, func(tx stm.Tx) error { remote.Var[int](client, key).Get(tx); return nil })
	}()
	select {
	case err := <-c.Failed():
		assert.ErrorContains(t, err, "has format version 9")
	case <-ctx.Done():
		t.Error("the node is still running")
	}
}
