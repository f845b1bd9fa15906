package remote_test

// Crowds and slow transactions. The tests count attempts and requests, and the
// benchmarks compare the protocols' times.

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

// A crowd is workers, spread over several clients, that each wait for one job and take it.
type crowd struct {
	tb       testing.TB
	ctx      context.Context
	producer *remote.Client
	probe    testbed.Probe
	key      string
	workers  int64
	attempts atomic.Int64
	idle     atomic.Int64 // attempts that found no job
	taken    chan struct{}
	dismiss  func()
}

// newCrowd returns once all the workers are waiting.
func newCrowd(tb testing.TB, protocol string, workers int, opts ...stm.Option) *crowd {
	ctx, cancel := context.WithTimeout(tb.Context(), 10*testbed.Patience)
	c := &crowd{tb: tb, ctx: ctx, key: fmt.Sprint("jobs", prefixes.Add(1)), workers: int64(workers), taken: make(chan struct{}, workers)}
	var (
		clients [5]*remote.Client
		running sync.WaitGroup
		err     error
	)
	for i := range clients {
		clients[i], err = remote.Dial(ctx, sharedAddress(protocol), remote.WithLogger(testbed.Quiet))
		require.NoError(tb, err)
	}
	c.producer = clients[4]
	c.probe, err = testbed.NewProbe(ctx, sharedAddress(protocol))
	require.NoError(tb, err)
	c.dismiss = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		c.probe.Close()
		for _, client := range clients {
			assert.NoError(tb, client.Close())
		}
	})
	tb.Cleanup(c.dismiss)

	watches := c.figure("requests_total:Watch")
	for i := range workers {
		running.Go(func() {
			client := clients[i%4]
			jobs := remote.Var[int](client, c.key)
			err := client.Atomically(ctx, func(tx stm.Tx) error {
				c.attempts.Add(1)
				if jobs.Get(tx) == 0 {
					c.idle.Add(1)
					tx.Retry()
				}
				jobs.Set(tx, jobs.Get(tx)-1)
				return nil
			}, opts...)
			if ctx.Err() == nil && assert.NoError(tb, err) {
				c.taken <- struct{}{}
			}
		})
	}
	for c.figure("requests_total:Watch") < watches+c.workers {
		time.Sleep(2 * time.Millisecond)
	}
	c.attempts.Store(0)
	c.idle.Store(0)
	return c
}

func (c *crowd) figure(prefix string) (sum int64) {
	figures, err := c.probe.Total(c.ctx)
	require.NoError(c.tb, err)
	for name, n := range figures {
		if strings.HasPrefix(name, prefix) {
			sum += n
		}
	}
	return sum
}

// feed adds jobs, and returns once they have been taken.
func (c *crowd) feed(jobs int) {
	require.NoError(c.tb, c.producer.Atomically(c.ctx, func(tx stm.Tx) error {
		remote.Var[int](c.producer, c.key).Update(tx, func(n int) int { return n + jobs })
		return nil
	}))
	for range jobs {
		select {
		case <-c.taken:
		case <-c.ctx.Done():
			require.FailNow(c.tb, "a job was not taken")
		}
	}
}

// settle returns once the workers that got none of the jobs have found that out.
func (c *crowd) settle(jobs int) {
	for c.idle.Load() < c.workers-int64(jobs) {
		require.NoError(c.tb, c.ctx.Err())
		time.Sleep(time.Millisecond)
	}
}

func TestACrowdCostsAFewRequestsEach(t *testing.T) {
	const workers, jobs = 400, 20
	check := func(t *testing.T, c *crowd) {
		before := c.figure("requests_total:") - c.figure("requests_total:Status")
		c.feed(jobs)
		c.settle(jobs)
		assert.Less(t, c.attempts.Load(), int64(8*workers))
		assert.Less(t, c.figure("requests_total:")-c.figure("requests_total:Status")-before, int64(30*workers))
		assert.Empty(t, c.taken, "a job was taken twice")
	}
	for _, protocol := range protocols.Names() {
		t.Run(protocol, func(t *testing.T) { check(t, newCrowd(t, protocol, workers)) })
	}
	for _, policy := range []policies.Policy{policies.Pessimistic(), policies.Prio(policies.Critical)} {
		t.Run(policy.Name(), func(t *testing.T) { check(t, newCrowd(t, "mvtl", workers, stm.WithPolicy(policy))) })
	}
}

// busy keeps committing a block until the test ends, and counts its commits.
func (f *fixture) busy(block func(stm.Tx)) (commits *atomic.Int64) {
	commits = new(atomic.Int64)
	ctx, stop := context.WithCancel(f.ctx)
	var running sync.WaitGroup
	running.Go(func() {
		for f.Atomically(ctx, func(tx stm.Tx) error { block(tx); return nil }) == nil {
			commits.Add(1)
		}
	})
	f.t.Cleanup(func() { stop(); running.Wait() })
	for commits.Load() == 0 {
		require.NoError(f.t, f.ctx.Err())
		time.Sleep(time.Millisecond)
	}
	return commits
}

func TestASlowTransactionGetsPastABusyWriter(t *testing.T) {
	const work = 20 * time.Millisecond
	type block = func(*fixture, stm.Tx)
	update := func(f *fixture, tx stm.Tx) { f.number("x", 0).Update(tx, increment) }
	slowUpdate := func(f *fixture, tx stm.Tx) {
		x := f.number("x", 0).Get(tx)
		time.Sleep(work)
		f.number("x", 0).Set(tx, x+1)
	}
	for name, c := range map[string]struct{ busy, slow block }{
		"an update":     {update, slowUpdate},
		"a blind write": {func(f *fixture, tx stm.Tx) { f.number("x", 0).Set(tx, 1) }, slowUpdate},
		"a key that it only reads": {update, func(f *fixture, tx stm.Tx) {
			x := f.number("x", 0).Get(tx)
			time.Sleep(work)
			f.number("y", 1).Set(tx, x)
		}},
		"keys that depend on what it reads": {
			func(f *fixture, tx stm.Tx) {
				head := f.number("head", 0).Update(tx, increment)
				f.number(fmt.Sprint(head-1), 1).Update(tx, increment)
				f.number(fmt.Sprint(head), 1).Update(tx, increment)
			},
			func(f *fixture, tx stm.Tx) {
				item := f.number(fmt.Sprint(f.number("head", 0).Get(tx)), 1)
				n := item.Get(tx)
				time.Sleep(work)
				item.Set(tx, n+1)
			},
		},
		"no writes": {update, func(f *fixture, tx stm.Tx) {
			f.number("x", 0).Get(tx)
			time.Sleep(work)
			f.number("y", 1).Get(tx)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			eachProtocol(t, func(t *testing.T, f *fixture) {
				writer := f.another()
				commits := writer.busy(func(tx stm.Tx) { c.busy(writer, tx) })
				f.do(func(tx stm.Tx) { c.slow(f, tx) }, stm.WithMaxAttempts(20))
				for before := commits.Load(); commits.Load() < before+2; time.Sleep(time.Millisecond) {
					require.NoError(t, f.ctx.Err(), "the writer goes on")
				}
			})
		})
	}
}

func TestACallThatCannotCommitHoldsNobodyUp(t *testing.T) {
	f := on(t, "mvtl")
	x := f.number("x", 0)
	// A later reader dooms each attempt of which lose says so.
	update := func(ctx context.Context, lose func(attempt int) bool) <-chan error {
		attempts := 0
		return f.start(ctx, func(tx stm.Tx) error {
			if attempts++; lose(attempts) {
				get(f, x)
			}
			x.Update(tx, increment)
			return nil
		}, stm.WithPolicy(policies.TO()))
	}
	ctx, cancel := context.WithCancel(f.ctx)
	hopeless := update(ctx, func(int) bool { return true })
	f.await("turns", 1)
	require.NoError(t, <-update(f.ctx, func(attempt int) bool { return attempt <= 2 }))
	cancel()
	assert.Equal(t, context.Canceled, <-hopeless)
}

func TestEveryWayOutEndsATurn(t *testing.T) {
	f := on(t, "gmu")
	other := f.another()
	x := f.number("x", 0)
	// withTurn loses until it has one, and then leaves by exit.
	withTurn := func(exit func(stm.Tx) error) func(stm.Tx) error {
		attempts := 0
		return func(tx stm.Tx) error {
			x.Update(tx, increment)
			if attempts++; attempts <= 2 {
				set(other, other.number("x", 0), 0)
				return nil
			}
			f.await("turns", 1)
			return exit(tx)
		}
	}
	assert.NoError(t, f.Atomically(f.ctx, withTurn(func(tx stm.Tx) error {
		tx.OnCommit(func() { f.await("turns", 0) })
		return nil
	})))
	assert.Same(t, errBlock, f.Atomically(f.ctx, withTurn(func(stm.Tx) error { return errBlock })))
	f.await("turns", 0)
	assert.Panics(t, func() { _ = f.Atomically(f.ctx, withTurn(func(stm.Tx) error { return explode() })) })
	f.await("turns", 0)

	ctx, cancel := context.WithCancel(f.ctx)
	assert.Equal(t, context.Canceled, f.Atomically(ctx, withTurn(func(stm.Tx) error { cancel(); return nil })))
	f.await("turns", 0)

	ctx, cancel = context.WithCancel(f.ctx)
	waiting := f.start(ctx, withTurn(func(tx stm.Tx) error { tx.Retry(); return nil }))
	f.await("watched_keys", 1)
	f.await("turns", 0)
	cancel()
	assert.Equal(t, context.Canceled, <-waiting)
}

// BenchmarkACrowd times jobs from when they are added until they have been taken.
func BenchmarkACrowd(b *testing.B) {
	for _, size := range []struct{ workers, jobs int }{{2000, 1}, {20_000, 1}, {2000, 2000}} {
		for _, protocol := range protocols.Names() {
			b.Run(fmt.Sprintf("workers=%d/jobs=%d/%s", size.workers, size.jobs, protocol), func(b *testing.B) {
				var attempts int64
				for b.Loop() {
					b.StopTimer()
					c := newCrowd(b, protocol, size.workers)
					b.StartTimer()
					c.feed(size.jobs)
					b.StopTimer()
					c.settle(size.jobs)
					attempts += c.attempts.Load()
					c.dismiss()
					b.StartTimer()
				}
				b.ReportMetric(float64(attempts)/float64(b.N*size.workers), "attempts/worker")
			})
		}
	}
}
