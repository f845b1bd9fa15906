package remote_test

// What SortedMap and Queue promise under every protocol.

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/internal/check/models"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/containers"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

var seeds = flag.Uint64("seeds", 1, "how many seeds the collections are tested with")

// allProtocols is eachProtocol, side by side.
func allProtocols(t *testing.T, test func(t *testing.T, f *fixture)) {
	for _, protocol := range protocols.Names() {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			test(t, on(t, protocol))
		})
	}
}

func (f *fixture) sorted() *remote.SortedMap[int, int] {
	return remote.NewSortedMap[int, int](f.Client, f.prefix)
}

func (f *fixture) queue() *remote.Queue[int] { return remote.NewQueue[int](f.Client, f.prefix) }

// fill sets the keys 0, stride, 2*stride and so on to themselves.
func (f *fixture) fill(m *remote.SortedMap[int, int], n, stride int) {
	f.do(func(tx stm.Tx) {
		for i := range n {
			m.Set(tx, i*stride, i*stride)
		}
	})
}

func (f *fixture) view(block func(stm.Tx)) {
	f.t.Helper()
	require.NoError(f.t, f.View(f.ctx, func(tx stm.Tx) error { block(tx); return nil }))
}

// records returns the keys of what f's map and queue have stored.
func (f *fixture) records() []string {
	keys, err := f.Records(f.ctx, f.prefix)
	require.NoError(f.t, err)
	return keys
}

// system is a fixture as a [models.System].
type system struct {
	*fixture
	policy stm.Option
}

func (s system) Atomically(fn func(stm.Tx) error, opts ...stm.Option) error {
	return s.Client.Atomically(s.ctx, fn, append(opts, s.policy)...)
}

func (s system) View(fn func(stm.Tx) error, opts ...stm.Option) error {
	return s.Client.View(s.ctx, fn, opts...)
}

func TestCollectionsAgainstTheirModels(t *testing.T) {
	allProtocols(t, func(t *testing.T, f *fixture) {
		named := 0
		name := func() string { named++; return fmt.Sprint(f.prefix, named) }
		sorted := func() *remote.SortedMap[int, int] {
			return remote.NewSortedMap[int, int](f.Client, name()).WithSmallLeaves()
		}
		queue := func() models.Subject {
			return models.OfQueue(system{fixture: f}, remote.NewQueue[int](f.Client, name()), 0)
		}
		for seed := range *seeds {
			assert.NoError(t, models.OfSortedMap(system{fixture: f}, sorted(), 200).CheckAlone(seed, 14))
			assert.NoError(t, models.OfSortedMap(system{fixture: f}, sorted(), 40).CheckTogether(seed, 4))
			assert.NoError(t, models.CheckLoops(system{fixture: f}, sorted(), seed+uint64(slices.Index(protocols.Names(), f.protocol))))
			assert.NoError(t, queue().CheckAlone(seed, 8))
			assert.NoError(t, queue().CheckTogether(seed, 3))
		}
	})
}

func TestASortedMapUnderEachPolicy(t *testing.T) {
	for i, policy := range catalog.Policies() {
		t.Run(policy.Name(), func(t *testing.T) {
			t.Parallel()
			f := on(t, "mvtl")
			subject := models.OfSortedMap(system{f, stm.WithPolicy(policy)}, f.sorted().WithSmallLeaves(), 40)
			assert.NoError(t, subject.CheckTogether(uint64(i), 2*int(*seeds)))
		})
	}
}

func TestAddingAMemberIfTheRangeIsEmptyAddsOne(t *testing.T) {
	allProtocols(t, func(t *testing.T, f *fixture) {
		const clients, keys = 8, 80
		// A member has a negative value. Each client adds its own to another leaf, once all have looked.
		m := f.sorted().WithSmallLeaves()
		f.fill(m, keys, 10)
		var looked, wg sync.WaitGroup
		looked.Add(clients)
		for i := range clients {
			other, done := f.another(), sync.OnceFunc(looked.Done)
			m, key := other.sorted().WithSmallLeaves(), 1+i*100
			wg.Go(func() {
				assert.NoError(t, other.Atomically(f.ctx, func(tx stm.Tx) error {
					defer done()
					for _, value := range m.Range(tx, 1, 10*keys) {
						if value < 0 {
							return nil
						}
					}
					done()
					looked.Wait()
					m.Set(tx, key, -1)
					return nil
				}))
			})
		}
		wg.Wait()
		var members []int
		f.do(func(tx stm.Tx) { // which writes, so that no protocol lets it see an old state
			members = nil
			for key, value := range m.All(tx) {
				if m.Set(tx, key, value); value < 0 {
					members = append(members, key)
				}
			}
		})
		assert.Len(t, members, 1)
	})
}

// counted returns another client, and a function that counts the requests of a View.
func (f *fixture) counted() (*fixture, func(func(stm.Tx)) int) {
	var n atomic.Int64
	other := f.tapped(func(r *wire.Request) {
		if !r.OneWay() && r.GetHello() == nil {
			n.Add(1)
		}
	}, f.address)
	return other, func(block func(stm.Tx)) int {
		before := n.Load()
		other.view(block)
		return int(n.Load() - before)
	}
}

func TestALookUpTakesOneRequestAndAScanFew(t *testing.T) {
	allProtocols(t, func(t *testing.T, f *fixture) {
		const n, leaves = 2100, 64
		f.fill(f.sorted(), n, 1)
		require.Greater(t, len(f.records()), leaves) // which also waits until every partition has the commit
		other, requests := f.counted()
		get := func(tx stm.Tx) {
			value, _ := other.sorted().Get(tx, n/2) // the client has the hints, and not the SortedMap
			assert.Equal(t, n/2, value)
		}
		assert.GreaterOrEqual(t, requests(get), 2)
		if f.protocol == "graph" {
			assert.LessOrEqual(t, requests(get), 2, "it may have its read certified")
		} else {
			assert.Equal(t, 1, requests(get))
		}
		for _, scan := range []string{"All", "Backward"} {
			assert.Less(t, requests(func(tx stm.Tx) {
				entries := other.sorted().All
				if scan == "Backward" {
					entries = other.sorted().Backward
				}
				assert.Len(t, maps.Collect(entries(tx)), n)
			}), leaves/3, scan)
		}
	})
}

func TestUsersOfDifferentLeavesAndEndsDoNotConflict(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		m, q := f.sorted(), f.queue()
		f.fill(m, 200, 1)
		f.do(func(tx stm.Tx) { q.Push(tx, 1) })
		once := stm.WithMaxAttempts(1)
		f.do(func(tx stm.Tx) {
			m.Set(tx, 0, 1)
			q.Pop(tx)
			assert.NoError(t, <-f.start(f.ctx, func(tx stm.Tx) error {
				for i := range 40 { // which splits leaves, under the same branch
					m.Set(tx, 1000+i, 0)
				}
				q.Push(tx, 2)
				return nil
			}, once))
		}, once)
	})
}

func TestRetryWakesForACollection(t *testing.T) {
	allProtocols(t, func(t *testing.T, f *fixture) {
		m, q, other := f.sorted().WithSmallLeaves(), f.queue(), f.another()
		f.fill(m, 500, 2)
		wakes := func(wait, cause func(stm.Tx)) {
			tried := make(chan struct{}, 1)
			result := f.start(f.ctx, func(tx stm.Tx) error {
				defer func() {
					select {
					case tried <- struct{}{}:
					default:
					}
				}()
				wait(tx)
				return nil
			})
			<-tried
			other.do(cause)
			require.NoError(t, <-result)
		}
		wakes(func(tx stm.Tx) { tx.Check(len(maps.Collect(m.Range(tx, 501, 502))) > 0) }, func(tx stm.Tx) { other.sorted().Set(tx, 501, 0) })
		wakes(func(tx stm.Tx) { _, ok := m.Get(tx, 0); tx.Check(!ok) }, other.sorted().ClearAndDie)
		var popped []any
		pop := func(tx stm.Tx) { value, ok := q.Pop(tx); tx.OnCommit(func() { popped = append(popped, value, ok) }) }
		wakes(pop, func(tx stm.Tx) { other.queue().Push(tx, 7) })
		wakes(pop, other.queue().Close)
		assert.Equal(t, []any{7, true, 0, false}, popped)
	})
}

func TestCollectionsGiveTheirSpaceBack(t *testing.T) {
	allProtocols(t, func(t *testing.T, f *fixture) {
		m, q := f.sorted().WithSmallLeaves(), f.queue()
		f.fill(m, 600, 1)
		require.Greater(t, len(f.records()), 300, "more than Clear deletes by itself")
		f.do(m.Clear)
		assert.Empty(t, f.records())

		f.fill(m, 600, 1)
		f.do(m.ClearAndDie)
		f.do(func(tx stm.Tx) {
			_, found := m.Get(tx, 0)
			assert.False(t, found)
		})
		require.NotEmpty(t, f.records())
		f.do(func(tx stm.Tx) { m.Delete(tx, 0) })
		require.Eventually(t, func() bool { return len(f.records()) == 0 }, testbed.Patience, 10*time.Millisecond)

		want := make([]int, 1000)
		f.do(func(tx stm.Tx) {
			for i := range want {
				want[i] = i
				q.Push(tx, i)
			}
		})
		f.do(func(tx stm.Tx) {
			front, _ := q.Pop(tx)
			assert.Equal(t, want, append([]int{front}, q.Drain(tx)...))
		})
		assert.Len(t, f.records(), 2, "the head and the tail")
	})
}

func TestEachMapThatIsChangedIsSwept(t *testing.T) {
	f := on(t, "mvtl")
	second := *f
	second.prefix += "second"
	for _, f := range []*fixture{f, &second} {
		f.fill(f.sorted().WithSmallLeaves(), 600, 1)
		f.do(f.sorted().ClearAndDie)
	}
	f.do(func(tx stm.Tx) {
		second.sorted().Get(tx, 0) // so that no round trip comes between the changes
		f.sorted().Delete(tx, 0)
		second.sorted().Delete(tx, 0)
	})
	f.AwaitSweeps()
	assert.Zero(t, len(f.records()))
	assert.Zero(t, len(second.records()))
}

func TestASweepDoesNotAbortTheCallThatCausedIt(t *testing.T) {
	f := on(t, "mvtl")
	m := f.sorted().WithSmallLeaves()
	f.fill(m, 600, 1)
	f.do(func(tx stm.Tx) {
		m.Clear(tx)
		m.Set(tx, 1, 1)
		f.AwaitSweeps()
	}, stm.WithPolicy(policies.TO()), stm.WithMaxAttempts(1))
	assert.Len(t, f.records(), 1)
}

// Under graph, a reader is shown the branches from before a change and the leaves from after it.
func TestATornTreeIsRerun(t *testing.T) {
	f := on(t, "graph")
	m, other := f.sorted().WithSmallLeaves(), f.another()
	f.fill(m, 100, 1)
	var attempts, finished, keys int
	f.view(func(tx stm.Tx) {
		attempts, keys = attempts+1, 0
		if m.Len(tx); attempts == 1 {
			done := other.start(f.ctx, func(tx stm.Tx) error {
				other.sorted().Clear(tx)
				other.sorted().Set(tx, 1, 1)
				return nil
			})
			require.NoError(t, <-done)
		}
		keys, finished = len(maps.Collect(m.All(tx))), finished+1
	})
	assert.Equal(t, []int{2, 1, 1}, []int{attempts, finished, keys})
}

func TestCollectionsAndVariablesAreApart(t *testing.T) {
	f := on(t, "mvtl")
	names := []string{f.prefix, f.prefix + "n", f.prefix + "h"} // as the keys of the first one's records go on
	past := "\xff\xffmvtm" + f.prefix
	f.do(func(tx stm.Tx) {
		for i, name := range names {
			remote.Var[int](f.Client, name).Set(tx, i)
			remote.NewSortedMap[int, int](f.Client, name).Set(tx, i, i)
			remote.NewQueue[int](f.Client, name).Push(tx, i)
		}
		remote.Var[int](f.Client, past).Set(tx, 1)
	})
	f.do(func(tx stm.Tx) {
		for i, name := range names {
			assert.Equal(t, i, remote.Var[int](f.Client, name).Get(tx))
			assert.Equal(t, map[int]int{i: i}, maps.Collect(remote.NewSortedMap[int, int](f.Client, name).All(tx)))
			assert.Equal(t, []int{i}, remote.NewQueue[int](f.Client, name).Drain(tx))
		}
	})
	for _, key := range f.records() {
		v := remote.Var[int](f.Client, key)
		for _, use := range []func(stm.Tx){
			func(tx stm.Tx) { remote.Prefetch(tx, v); v.Get(tx) },
			func(tx stm.Tx) { v.Set(tx, 1) },
			func(tx stm.Tx) { remote.Delete(tx, v) },
			func(tx stm.Tx) { remote.Exists(tx, v) },
		} {
			assert.ErrorContains(t, f.try(use), "is kept for SortedMap and Queue")
		}
	}

	// Records that fill more than one page of a listing.
	for batch := range 2 {
		f.do(func(tx stm.Tx) {
			for i := range 600 {
				key := fmt.Sprintf("%s%s%d/%900d", containers.Reserved, f.prefix, batch, i)
				f.Record(testbed.KeyIn(key, wire.PartitionOf([]byte(past), partitions), partitions)).Set(tx, nil)
			}
		})
	}
	list := func(prefix string) (keys []string) {
		for key, err := range f.Keys(f.ctx, prefix) {
			require.NoError(t, err)
			keys = append(keys, key)
		}
		return keys
	}
	assert.Contains(t, list("\xff\xffmvt"), past)
	assert.Empty(t, list("\xff\xffmvtl"))
}

func (f *fixture) try(block func(stm.Tx)) error {
	return f.Atomically(f.ctx, func(tx stm.Tx) error { block(tx); return nil })
}

func TestTheLargestKeysAndValuesFit(t *testing.T) {
	f := on(t, "mvtl")
	name, raw := (f.prefix + strings.Repeat("n", 256))[:256], remote.WithCodec(remote.Raw())
	m, q := remote.NewSortedMap[string, []byte](f.Client, name, raw), remote.NewQueue[[]byte](f.Client, name, raw)
	want := map[string][]byte{"": {}}
	f.do(func(tx stm.Tx) { m.Set(tx, "", nil) })
	for _, last := range "acb" {
		key, value := strings.Repeat("k", 1023)+string(last), slices.Repeat([]byte{byte(last)}, 250<<10)
		want[key] = value
		f.do(func(tx stm.Tx) { m.Set(tx, key, value); q.Push(tx, value) })
	}
	f.do(func(tx stm.Tx) {
		assert.True(t, maps.EqualFunc(want, maps.Collect(m.All(tx)), slices.Equal))
		assert.Empty(t, maps.Collect(m.Range(tx, "", "")))
		assert.Len(t, slices.Concat(q.Drain(tx)...), 3*250<<10)
	})
}

func TestMisuseOfACollection(t *testing.T) {
	f := on(t, "mvtl")
	m, q := f.sorted(), f.queue()
	f.do(func(tx stm.Tx) { m.Set(tx, 1000, 1); q.Push(tx, 1); q.Close(tx) })
	texts := remote.NewSortedMap[string, string](f.Client, f.prefix+"texts")
	for want, block := range map[string]func(stm.Tx){
		`SortedMap "` + f.prefix + `": its keys are signed integers, not strings`: func(tx stm.Tx) {
			remote.NewSortedMap[string, int](f.Client, f.prefix).Set(tx, "a", 1)
		},
		"the key 1000, which does not fit in int8":        func(tx stm.Tx) { remote.NewSortedMap[int8, int](f.Client, f.prefix).Min(tx) },
		"the value of key 1000 does not decode as string": func(tx stm.Tx) { remote.NewSortedMap[int, string](f.Client, f.prefix).Get(tx, 1000) },
		"a value does not decode as string":               func(tx stm.Tx) { remote.NewQueue[string](f.Client, f.prefix).Pop(tx) },
		"the value does not encode":                       func(tx stm.Tx) { texts.Set(tx, "a", "\xff") },
		"has 1025 bytes; the limit is 1024":               func(tx stm.Tx) { texts.Set(tx, strings.Repeat("k", 1025), "") },
		"has 256002 bytes; the limit is 256000":           func(tx stm.Tx) { texts.Set(tx, "a", strings.Repeat("v", 250<<10)) },
		"its name has 0 bytes":                            func(tx stm.Tx) { remote.NewQueue[int](f.Client, "").Len(tx) },
		"its name has 257 bytes":                          func(tx stm.Tx) { remote.NewSortedMap[int, int](f.Client, strings.Repeat("n", 257)).Len(tx) },
		"the transaction is too large": func(tx stm.Tx) {
			for i := range 5 {
				texts.Set(tx, fmt.Sprint(i), strings.Repeat("v", 240<<10))
			}
		},
	} {
		assert.ErrorContains(t, f.try(func(tx stm.Tx) { m.Set(tx, 2000, 2); block(tx) }), want)
	}
	f.view(func(tx stm.Tx) { assert.Equal(t, []int{1, 1, 0}, []int{m.Len(tx), q.Len(tx), texts.Len(tx)}) })

	var escaped stm.Tx
	f.do(func(tx stm.Tx) { escaped = tx; m.Len(tx) })
	for want, misuse := range map[string]func(){
		"push to a closed Queue":    func() { f.do(func(tx stm.Tx) { q.Push(tx, 1) }) },
		"close of a closed Queue":   func() { f.do(q.Close) },
		"belongs to another Client": func() { f.another().do(m.Clear) },
		"in a local transaction": func() {
			_ = stm.AtomicallyContext(context.Background(), func(tx stm.Tx) error { m.Len(tx); return nil })
		},
		"View":                           func() { f.view(m.Clear) },
		"Tx":                             func() { m.Len(escaped) },
		"not made by NewSortedMap":       func() { f.do(new(remote.SortedMap[int, int]).Clear) },
		"or NewQueue":                    func() { f.do(new(remote.Queue[int]).Close) },
		"NewQueue with a nil client":     func() { remote.NewQueue[int](nil, "q") },
		"NewSortedMap with a nil client": func() { remote.NewSortedMap[int, int](nil, "m") },
		`Queue "q" holds int, and its codec is for []uint8`: func() { remote.NewQueue[int](f.Client, "q", remote.WithCodec(remote.Raw())) },
	} {
		func() {
			defer func() { assert.Contains(t, fmt.Sprint(recover()), want) }()
			misuse()
		}()
	}
}
