package remote_test

// What the protocol mvtl adds.

import (
	"bytes"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/embedded"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

var pessimistic = stm.WithPolicy(policies.Pessimistic())

// Each request that has a reply is counted as a round trip, though several may share one.
func TestRoundTrips(t *testing.T) {
	var requests, renewals atomic.Int64
	f := on(t, "mvtl")
	f = f.tapped(func(r *wire.Request) {
		if m := r.GetMvtlLock(); m != nil && len(m.Reads)+len(m.Writes)+len(m.Changes) == 0 {
			renewals.Add(1)
		} else if !r.OneWay() && r.GetHello() == nil {
			requests.Add(1)
		}
	}, f.address)
	// trips counts those of the attempt that commits.
	trips := func(block func(stm.Tx), policy policies.Policy) int64 {
		began := time.Now()
		renewals.Store(0)
		f.do(func(tx stm.Tx) { requests.Store(0); block(tx) }, stm.WithPolicy(policy))
		assert.True(t, renewals.Load() == 0 || time.Since(began) > 90*time.Millisecond, "an endless lock is renewed only after its lease")
		return requests.Load()
	}
	for _, policy := range catalog.Policies() {
		vars := make([]*stm.Var[int], 12)
		for i := range vars {
			vars[i] = f.number(fmt.Sprint(policy.Name(), i), i%3)
		}
		use := func(reads, writes int, prefetch bool) func(stm.Tx) {
			return func(tx stm.Tx) {
				if prefetch {
					remote.Prefetch(tx, vars[:reads]...)
				}
				for _, v := range vars[:reads] {
					v.Get(tx)
					v.Get(tx)
				}
				for _, v := range vars[len(vars)-writes:] {
					v.Set(tx, 1)
				}
			}
		}
		assert.LessOrEqual(t, trips(use(0, 1, false), policy), int64(2), policy.Name())
		if policy.Name() == "MVTIL-early" {
			assert.EqualValues(t, 1, trips(use(0, 12, false), policy), "the proposal stands in for the locks")
		}
		assert.EqualValues(t, 5, trips(use(5, 0, false), policy), policy.Name())
		assert.LessOrEqual(t, trips(use(6, 6, false), policy), int64(6+2*6), policy.Name())
		// One to each partition to read, one to lock, and the commit.
		assert.LessOrEqual(t, trips(use(12, 12, true), policy), int64(3+3+1), policy.Name())
	}
}

func TestAnUntouchedPartitionGetsNoMessage(t *testing.T) {
	for _, name := range []string{"mvtl", "gmu", "graph"} {
		f, _ := onOwn(t, node.Config{Protocol: name})
		f.do(func(tx stm.Tx) {
			f.number("x", 1).Set(tx, f.number("y", 2).Update(tx, increment)+f.number("z", 3).Get(tx))
		})
		get(f, f.number("x", 1))
		f.await("decisions", 0)
		figures, err := f.probe().Partition(f.ctx, 0)
		require.NoError(t, err)
		for figure := range figures {
			assert.NotRegexp(t, "^requests_total:[^S]", figure, "under %s, only the probe's Status", name)
		}
	}
}

func TestADeadlockAcrossPartitionsAbortsTheYoungerOrTheNormal(t *testing.T) {
	f := on(t, "mvtl")
	for name, second := range map[string]policies.Policy{"younger": policies.Pessimistic(), "critical": policies.Prio(policies.Critical)} {
		var (
			attempts [2]int
			results  [2]<-chan error
		)
		crossing := make(chan struct{})
		for i, client := range []*fixture{f, f.another()} {
			holding := make(chan struct{})
			results[i] = client.start(f.ctx, func(tx stm.Tx) error {
				client.number(name, i).Get(tx)
				if attempts[i]++; attempts[i] == 1 {
					close(holding)
					<-crossing
				}
				client.number(name, 1-i).Set(tx, 1)
				return nil
			}, stm.WithPolicy([]policies.Policy{policies.Pessimistic(), second}[i]))
			<-holding
			get(client, client.number("so that the next is younger", 0))
		}
		close(crossing)
		require.NoError(t, <-results[0])
		require.NoError(t, <-results[1])
		winner := map[string]int{"younger": 0, "critical": 1}[name]
		assert.Equal(t, 1, attempts[winner], name)
		assert.Greater(t, attempts[1-winner], 1, name)
	}
}

// Whatever the route, the history is sound.
func TestTheRouteOfACommitFollowsTheLayout(t *testing.T) {
	for want, arrange := range map[string]func(*testing.T, *embedded.Cluster){
		"MvtlJoint": func(*testing.T, *embedded.Cluster) {},
		"MvtlStage": func(t *testing.T, c *embedded.Cluster) {
			join(t, c, node.Config{Name: "second", MaxSkew: node.SharedClockSkew})
			f := dial(t, "mvtl", c.Addr())
			for probe := f.probe(); f.node(probe, "second")["partitions"] < partitions/2; {
				time.Sleep(10 * time.Millisecond)
			}
		},
		"MvtlCommit": func(t *testing.T, c *embedded.Cluster) {
			older := string(store.Encode(&wire.Member{Name: "older", Address: c.Addr(), CacheOnly: true}))
			_, err := c.Etcd.Client.Put(t.Context(), store.DefaultPrefix+"member/older", older)
			require.NoError(t, err)
			for upgraded := true; upgraded; time.Sleep(10 * time.Millisecond) {
				upgraded = dial(t, "mvtl", c.Addr()).probe().Upgraded()
			}
		},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			first, cluster := onOwn(t, node.Config{MaxSkew: node.SharedClockSkew})
			arrange(t, cluster)
			f, load := first.another(), testbed.NewLoad("mvtl", "k", 8)
			for seed := range uint64(4) {
				load.Start(first.another().Client, seed, 0)
			}
			require.NoError(t, load.AwaitCommits(20))
			require.NoError(t, load.Stop(f.Client))
			require.NoError(t, load.Check())
			figures := f.total(f.probe())
			for _, route := range []string{"MvtlStage", "MvtlCommit"} {
				assert.Equal(t, route == want, figures["requests_total:"+route] > 0, route)
			}
			assert.Equal(t, want != "MvtlCommit", figures["requests_total:MvtlJoint"] > 0)
		})
	}
}

// One write to etcd has room for only so many partitions. A wider commit is staged.
func TestCommitsOverManyPartitions(t *testing.T) {
	const many = 2 * wire.MaxJoint
	f, _ := onOwn(t, node.Config{Partitions: many})
	counter := func(p int) *stm.Var[int] { return remote.Var[int](f.Client, testbed.KeyIn(fmt.Sprint(p), p, many)) }
	add := func(from, to int) <-chan error {
		return f.start(f.ctx, func(tx stm.Tx) error {
			for p := from; p < to; p++ {
				counter(p).Update(tx, increment)
			}
			return nil
		})
	}
	for _, result := range []<-chan error{add(0, many/2), add(many/2, many), add(0, many)} {
		require.NoError(t, <-result)
	}
	for p := range many {
		assert.Equal(t, 2, get(f, counter(p)))
	}
}

func TestOnlyThoseWhoWriteAContendedKeyQueueForIt(t *testing.T) {
	var queued atomic.Int64
	other := on(t, "mvtl")
	f := other.tapped(func(r *wire.Request) {
		if r.GetMvtlLock().GetQueue() {
			queued.Add(1)
		}
	}, other.address)
	x := f.number("x", 0)
	f.do(func(tx stm.Tx) { x.Update(tx, increment) })
	require.Zero(t, queued.Load())
	f.do(func(tx stm.Tx) {
		if x.Update(tx, increment); queued.Load() == 0 {
			other.do(func(tx stm.Tx) { other.number("x", 0).Update(tx, increment) })
		}
	}, stm.WithMaxAttempts(5))

	before := queued.Load()
	get(f, x)
	f.do(func(tx stm.Tx) { x.Update(tx, increment) }, pessimistic)
	assert.Equal(t, before, queued.Load(), "neither a View nor a call with a policy")
	for range 5 {
		f.do(func(tx stm.Tx) { x.Get(tx) })
	}
	assert.LessOrEqual(t, queued.Load(), before+1, "the first that only reads ends it")
}

func TestMaxAttempts(t *testing.T) {
	f := on(t, "mvtl")
	x, attempts := f.number("x", 0), 0
	err := f.Atomically(f.ctx, func(tx stm.Tx) error {
		attempts++
		get(f, x) // a later reader
		x.Set(tx, 1)
		return nil
	}, stm.WithPolicy(policies.TO()), stm.WithMaxAttempts(1), stm.WithName("doomed"))
	assert.ErrorIs(t, err, stm.ErrConflict)
	assert.ErrorContains(t, err, "doomed")
	assert.Equal(t, 1, attempts)
}

func TestOthersGetPastAClientThatStalls(t *testing.T) {
	for name, cfg := range map[string]node.Config{
		"silent":         {ClientTimeout: 2 * time.Second, Settings: noTimeout},
		"never finishes": {Settings: protocol.Settings{TransactionTimeout: 2 * time.Second}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f, _ := onOwn(t, cfg)
			suspect, proxy := f.proxied()
			holding, release := make(chan struct{}), make(chan struct{})
			announce := sync.OnceFunc(func() { close(holding) })
			result := suspect.start(f.ctx, func(tx stm.Tx) error {
				suspect.number("x", 0).Update(tx, increment)
				announce()
				<-release
				return nil
			}, pessimistic)
			<-holding
			proxy.Lose(name == "silent", name == "silent")
			f.do(func(tx stm.Tx) { f.number("x", 0).Update(tx, increment) }, pessimistic)
			close(release)
			require.NoError(t, <-result)
			assert.Equal(t, 2, get(f, f.number("x", 0)), "the suspect was alive, and is rerun")
		})
	}
}

func TestABlockThatAlwaysOutlastsTheLimitIsAnError(t *testing.T) {
	f, _ := onOwn(t, node.Config{Settings: protocol.Settings{TransactionTimeout: 200 * time.Millisecond}})
	err := f.Atomically(f.ctx, func(tx stm.Tx) error {
		x := f.number("x", 0)
		x.Get(tx)
		f.await("transactions", 0)
		x.Set(tx, 1)
		return nil
	})
	assert.ErrorContains(t, err, "longer than the cluster's transaction_timeout of 200ms")
}

type lockedBuffer struct {
	sync.Mutex
	bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.Write(p)
}

func TestAWrongClockIsReportedAndDoesNoHarm(t *testing.T) {
	for _, skew := range []time.Duration{-time.Hour, time.Hour} {
		f, log := on(t, "mvtl"), new(lockedBuffer)
		ctx := link.Tamper(f.ctx, func(o *link.Options) { o.Wall = func() time.Time { return time.Now().Add(skew) } })
		c, err := remote.Dial(ctx, f.address, remote.WithLogger(slog.New(slog.NewTextHandler(log, nil))))
		require.NoError(t, err)
		wrong := *f
		wrong.Client = c
		for _, client := range []*fixture{f, &wrong, f, &wrong} {
			client.do(func(tx stm.Tx) { client.number("x", 0).Update(tx, increment) })
		}
		assert.Equal(t, 4, get(&wrong, wrong.number("x", 0)))
		for probe, reported := f.probe(), int64(0); reported < int64(59*time.Minute); time.Sleep(10 * time.Millisecond) {
			figures, err := probe.Node(f.ctx, "dev")
			require.NoError(t, err)
			reported = figures["clock_skew_max_ns"]
		}
		require.NoError(t, c.Close())
		assert.Contains(t, log.String(), "clock is too far")
	}
}

// wild answers at random, illegally too.
type wild struct{}

func (wild) timestamp(a policies.Attempt) clock.Timestamp {
	return []clock.Timestamp{0, clock.Infinity, a.Now.Add(time.Hour), a.Start(), a.Start() + 1 + rand.N[clock.Timestamp](3e6), a.Now - 1e6}[rand.N(6)]
}

func (w wild) set(a policies.Attempt) intervals.Set {
	if rand.N(3) > 0 {
		return intervals.Range(a.Start(), w.timestamp(a)).Union(a.Candidates)
	}
	return intervals.Points(w.timestamp(a), w.timestamp(a))
}

func (wild) Name() string                             { return "wild" }
func (w wild) Begin(a policies.Attempt) policies.Plan { return policies.Plan{Candidates: w.set(a)} }
func (wild) CommitGC(policies.Attempt) bool           { return rand.N(2) == 0 }

func (w wild) ReadLocks(a policies.Attempt) policies.Read {
	return policies.Read{Below: max(w.timestamp(a), w.timestamp(a)), UpTo: max(w.timestamp(a), w.timestamp(a)), Wait: rand.N[policies.Waiting](4)}
}

func (w wild) WriteLocks(a policies.Attempt) policies.Write {
	return policies.Write{Timestamps: w.set(a).Clip(rand.N[clock.Timestamp](2)*a.Now, w.timestamp(a)), Wait: rand.N[policies.Waiting](4)}
}

func (w wild) CommitLocks(a policies.Attempt, _ int) policies.Write { return w.WriteLocks(a) }

func (w wild) CommitTS(a policies.Attempt) clock.Timestamp {
	return []clock.Timestamp{a.Candidates.Min(), a.Candidates.Min(), w.timestamp(a)}[rand.N(3)]
}

func TestAWildPolicyCostsOnlyAborts(t *testing.T) {
	f := on(t, "mvtl")
	var running sync.WaitGroup
	const workers, each = 4, 5
	for range workers {
		running.Go(func() {
			for range each {
				assert.NoError(t, f.Atomically(f.ctx, func(tx stm.Tx) error {
					assert.Equal(t, f.number("x", 0).Update(tx, increment), f.number("y", 1).Update(tx, increment))
					return nil
				}, stm.WithPolicy(wild{})))
			}
		})
	}
	running.Wait()
	assert.Equal(t, workers*each, get(f, f.number("x", 0)))
}
