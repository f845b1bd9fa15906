package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/remote/internal/protocol"
)

// A result is what a closed loop of clients did in some time.
type result struct {
	commits, attempts int64
	elapsed           time.Duration
	longest           time.Duration // of the transactions that ended in it
}

func (r result) throughput() float64 { return float64(r.commits) / r.elapsed.Seconds() }
func (r result) commitRate() float64 { return 100 * float64(r.commits) / float64(max(r.attempts, 1)) }

// errRollback is how a workload's own block gives up. It counts as done.
var errRollback = errors.New("rolled back")

var seeds atomic.Uint64

// drive runs clients in a closed loop while watch runs. Each call of its
// argument waits for some time, and returns what was done in it.
func drive(ctx context.Context, run system, w *workload, clients int, watch func(during func(time.Duration) result) error) error {
	var (
		commits, attempts, longest atomic.Int64
		stop                       atomic.Bool
	)
	g, ctx := errgroup.WithContext(ctx)
	for range clients {
		rng := rand.New(rand.NewPCG(seeds.Add(1), 0))
		g.Go(func() error {
			for !stop.Load() {
				j, began := w.next(rng), time.Now()
				n, err := run(ctx, j)
				protocol.Raise(&longest, int64(time.Since(began)))
				if err != nil && !errors.Is(err, errRollback) {
					return err
				}
				commits.Add(1)
				attempts.Add(int64(n))
			}
			return nil
		})
	}
	err := watch(func(d time.Duration) result {
		before, began := result{commits: commits.Load(), attempts: attempts.Load()}, time.Now()
		longest.Store(0)
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
		return result{commits.Load() - before.commits, attempts.Load() - before.attempts, time.Since(began), time.Duration(longest.Load())}
	})
	stop.Store(true)
	return errors.Join(g.Wait(), err)
}

// measure drives a system for a warm-up, and then for d.
func measure(ctx context.Context, run system, w *workload, clients int, d time.Duration) (r result, err error) {
	err = drive(ctx, run, w, clients, func(during func(time.Duration) result) error {
		during(d / 8)
		r = during(d)
		return nil
	})
	return r, err
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// inBatches calls f on parts of keys that fit in a transaction of etcd's, several at once.
func inBatches(ctx context.Context, keys []string, f func(ctx context.Context, first int, keys []string) error) error {
	const size = 100
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(16)
	for first := 0; first < len(keys); first += size {
		g.Go(func() error { return f(ctx, first, keys[first:min(first+size, len(keys))]) })
	}
	return g.Wait()
}

func load(ctx context.Context, run system, w *workload) error {
	return inBatches(ctx, w.keys, func(ctx context.Context, _ int, keys []string) error {
		_, err := run(ctx, job{block: func(t txn) error {
			for _, key := range keys {
				t.put(key, w.initial(key))
			}
			return nil
		}})
		return err
	})
}

// readAll reads keys of a system that is idle.
func readAll(ctx context.Context, run system, keys []string) ([]string, error) {
	values := make([]string, len(keys))
	return values, inBatches(ctx, keys, func(ctx context.Context, first int, keys []string) error {
		_, err := run(ctx, job{readOnly: true, prefetch: keys, block: func(t txn) error {
			for i, key := range keys {
				values[first+i] = t.get(key)
			}
			return nil
		}})
		return err
	})
}
