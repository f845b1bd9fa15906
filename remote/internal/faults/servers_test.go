//go:build unix

package faults

import (
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/testbed"
)

func TestKillANode(t *testing.T) {
	under(t, []string{"mvtl", "gmu"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 2})
		b.during(func() {
			first := b.leaderOfFirst()
			require.NoError(t, testbed.Kill(b.servers[1-first]))
			b.progress()
			require.NoError(t, testbed.Start(b.servers[1-first]))
			b.awaitBalance(2)
			b.progress()
			require.NoError(t, testbed.Kill(b.servers[b.leaderOfFirst()]))
		})
	})
}

func TestKillTheLeaderOfAThreeMemberEtcd(t *testing.T) {
	under(t, []string{"mvtl"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 3, nodes: 1})
		etcd := b.etcd[0]
		b.during(func() {
			leader, err := etcd.Leader(b.ctx)
			require.NoError(t, err)
			require.NoError(t, testbed.Kill(etcd.Members[leader]))
		})
	})
}

// The partitions are on two etcd clusters, which stop at different instants.
func TestKillEverything(t *testing.T) {
	under(t, []string{"mvtl", "graph"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 2, members: 1, nodes: 2})
		b.during(func() {
			everything := slices.Concat(b.etcdMembers(), b.servers)
			require.NoError(t, testbed.Kill(everything...))
			require.NoError(t, testbed.Start(everything...))
		})
	})
}

func TestPauseALeaderPastItsLease(t *testing.T) {
	under(t, []string{"mvtl", "ram-dur"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 2})
		b.during(func() {
			paused := b.servers[b.leaderOfFirst()]
			require.NoError(t, paused.Signal(syscall.SIGSTOP))
			b.awaitBalance(1)
			b.progress()
			require.NoError(t, paused.Signal(syscall.SIGCONT))
			b.awaitBalance(2)
		})
	})
}

func TestAddANodeAndHandOverToIt(t *testing.T) {
	under(t, []string{"mvtl"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 1})
		b.during(func() {
			require.NoError(t, testbed.Start(b.addNode()))
			b.awaitBalance(2)
			b.progress()
			require.NoError(t, b.servers[0].Signal(syscall.SIGTERM))
			require.NoError(t, b.servers[0].Wait())
		})
	})
}

// Every connection goes through a proxy: to the nodes, between them, and to etcd.
func TestCutDelayAndLoseMessages(t *testing.T) {
	under(t, []string{"mvtl", "graph"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 2, proxied: true})
		b.during(func() {
			for round := range 12 {
				proxy := b.proxies[round%len(b.proxies)]
				proxy.Delay(time.Millisecond, time.Duration(b.rng.IntN(5))*time.Millisecond)
				if fault := round / len(b.proxies); fault > 0 {
					proxy.Lose(fault == 1, true)
					time.Sleep(50 * time.Millisecond) // how long the fault lasts
				}
				proxy.Cut()
				require.NoError(t, b.load.AwaitCommits(1))
				proxy.Delay(0, 0)
			}
			b.proxies[0].Lose(true, true) // and nobody is told
		})
	})
}

func TestSkewedClocks(t *testing.T) {
	under(t, []string{"mvtl"}, func(t *testing.T, protocol string) {
		b := newBed(t, protocol, shape{etcds: 1, members: 1, nodes: 3, skews: []time.Duration{30 * time.Millisecond, -time.Minute, time.Hour}})
		b.during(func() {
			for reported := int64(0); reported == 0; time.Sleep(10 * time.Millisecond) {
				figures, err := b.probe.Node(b.ctx, "n2")
				require.NoError(t, err)
				reported = figures["clock_skew_max_ns"]
			}
			require.NoError(t, b.servers[2].Signal(syscall.SIGTERM)) // the others inherit its timestamps
			require.NoError(t, b.servers[2].Wait())
		})
	})
}
