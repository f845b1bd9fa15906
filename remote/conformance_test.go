package remote_test

// What a block can rely on under every protocol.

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/stm"
)

func TestReadsWritesAndDeletions(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		x, alias, y := f.number("x", 0), f.number("x", 0), f.number("y", 1)
		f.do(func(tx stm.Tx) {
			assert.Zero(t, x.Get(tx))
			assert.False(t, remote.Exists(tx, x))
			x.Set(tx, 1)
			y.Set(tx, 0)
			assert.Equal(t, 2, alias.Update(tx, increment))
		})
		f.do(func(tx stm.Tx) {
			assert.Equal(t, 2, x.Get(tx))
			assert.True(t, remote.Exists(tx, y), "a zero that was written exists")
			remote.Delete(tx, x)
			assert.False(t, remote.Exists(tx, alias))
		})
		f.do(func(tx stm.Tx) { assert.False(t, remote.Exists(tx, x)) })
	})
}

func TestAClientSeesItsOwnCommits(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		for i := 1; i <= 20; i++ {
			x, y := f.number("x", i%partitions), f.number("y", (i+1)%partitions)
			f.do(func(tx stm.Tx) { x.Set(tx, i); y.Set(tx, i) })
			require.Equal(t, []int{i, i}, []int{get(f, y), get(f, x)})
		}
	})
}

func TestEveryWayOutWritesNothing(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		x, y := f.number("x", 0), f.number("y", 1)
		block := func(exit func() error) func(stm.Tx) error {
			return func(tx stm.Tx) error {
				x.Update(tx, increment)
				y.Update(tx, increment)
				tx.OnCommit(func() { t.Error("the hook ran") })
				return exit()
			}
		}
		assert.Same(t, errBlock, f.Atomically(f.ctx, block(func() error { return errBlock })))

		ctx, cancel := context.WithCancel(f.ctx)
		assert.Equal(t, context.Canceled, f.Atomically(ctx, block(func() error { cancel(); return nil })))

		var exits sync.WaitGroup
		exits.Go(func() { _ = f.Atomically(f.ctx, block(func() error { runtime.Goexit(); return nil })) })
		exits.Wait()

		func() {
			defer func() {
				assert.Contains(t, string(debug.Stack()), "explode", "the panic keeps its stack")
				assert.Same(t, errBlock, recover())
			}()
			_ = f.Atomically(f.ctx, block(explode))
		}()
		f.await("transactions", 0)
		assert.Equal(t, []int{0, 0}, []int{get(f, x), get(f, y)})
	})
}

//go:noinline
func explode() error { panic(errBlock) }

func TestNestingAndHooks(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		x, y, z := f.number("x", 0), f.number("y", 1), f.number("z", 2)
		var hooks []string
		hook := func(tx stm.Tx, name string) { tx.OnCommit(func() { hooks = append(hooks, name) }) }
		f.do(func(tx stm.Tx) {
			x.Set(tx, 1)
			hook(tx, "first")
			assert.Same(t, errBlock, tx.Try(func(tx stm.Tx) error {
				x.Set(tx, 2)
				y.Set(tx, 2)
				hook(tx, "tried")
				return errBlock
			}))
			assert.NoError(t, tx.OrElse(
				func(tx stm.Tx) error { remote.Delete(tx, x); hook(tx, "retried"); tx.Retry(); return nil },
				func(tx stm.Tx) error { z.Set(tx, x.Get(tx)+y.Get(tx)+10); hook(tx, "last"); return nil },
			))
		})
		assert.Equal(t, []int{1, 0, 11}, []int{get(f, x), get(f, y), get(f, z)})
		assert.Equal(t, []string{"first", "last"}, hooks)
	})
}

func TestRetryWaitsAcrossClientsWithoutPolling(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		other, attempts := f.another(), 0
		x, y := f.number("x", 0), f.number("y", 3)
		result := f.start(f.ctx, func(tx stm.Tx) error {
			attempts++
			return tx.OrElse(
				func(tx stm.Tx) error { tx.Check(x.Get(tx) > 0); return errBlock },
				func(tx stm.Tx) error { tx.Check(y.Get(tx) > 0); return nil },
			)
		})
		f.await("watched_keys", 2)
		for i := range 20 {
			set(other, other.number("unrelated", i%partitions), i)
		}
		set(other, other.number("y", 3), 1)
		require.NoError(t, <-result)
		assert.Equal(t, 2, attempts)
		f.await("watched_keys", 0)
	})
}

func TestRetryMissesNoChange(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		const turns = 30
		var players sync.WaitGroup
		for side, player := range []*fixture{f, f.another()} {
			players.Go(func() {
				for turn := side; turn < turns; turn += 2 {
					ball := player.number("ball", 1)
					assert.NoError(t, player.Atomically(f.ctx, func(tx stm.Tx) error {
						tx.Check(ball.Get(tx) == turn)
						ball.Set(tx, turn+1)
						return nil
					}))
				}
			})
		}
		players.Wait()
	})
}

func TestRetryEndsWithItsContextOrClient(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		other := f.another()
		wait := func(f *fixture, name string) func(stm.Tx) error {
			return func(tx stm.Tx) error { tx.Check(f.number(name, 0).Get(tx) > 0); return nil }
		}
		ctx, cancel := context.WithCancel(f.ctx)
		cancelled, closed := f.start(ctx, wait(f, "x")), other.start(context.Background(), wait(other, "y"))
		f.await("watched_keys", 2)
		cancel()
		assert.Equal(t, context.Canceled, <-cancelled)
		require.NoError(t, other.Close())
		assert.ErrorIs(t, <-closed, remote.ErrClosed)
		assert.ErrorIs(t, other.View(f.ctx, wait(other, "y")), remote.ErrClosed)
		f.await("watched_keys", 0)
	})
}

func TestAHotKeyLosesNoIncrement(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		const workers, each = 8, 5
		x, y := f.number("x", 0), f.number("y", 1)
		var running sync.WaitGroup
		for range workers {
			running.Go(func() {
				for range each {
					assert.NoError(t, f.Atomically(f.ctx, func(tx stm.Tx) error { x.Update(tx, increment); y.Update(tx, increment); return nil }))
				}
			})
		}
		running.Wait()
		assert.Equal(t, []int{workers * each, workers * each}, []int{get(f, x), get(f, y)})
	})
}

func TestNoErrorOrPanicComesOfATornState(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		other := f.another()
		for round, fail := range []func() error{func() error { return errBlock }, explode} {
			attempts := 0
			require.NoError(t, f.View(f.ctx, func(tx stm.Tx) error {
				x := f.number("x", 0).Get(tx)
				if attempts++; attempts == 1 {
					other.do(func(tx stm.Tx) { other.number("x", 0).Set(tx, round+1); other.number("y", 1).Set(tx, round+1) })
				}
				if f.number("y", 1).Get(tx) == x {
					return nil
				}
				assert.Equal(t, "graph", f.protocol, "only graph lets a block see a torn state")
				return fail()
			}))
		}
	})
}

func TestHistoriesKeepTheProtocolsPromise(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		load := testbed.NewLoad(f.protocol, f.prefix, 10)
		for i, client := range []*fixture{f, f, f, f.another(), f.another(), f.another()} {
			load.Start(client.Client, uint64(i), 0)
		}
		require.NoError(t, load.AwaitCommits(20))
		require.NoError(t, load.Stop(f.Client))
		require.NoError(t, load.Check())
		f.await("transactions", 0)
	})
}

func TestKeysListsByPrefix(t *testing.T) {
	eachProtocol(t, func(t *testing.T, f *fixture) {
		var want []string
		f.do(func(tx stm.Tx) {
			want = nil
			for i := range 30 {
				want = append(want, fmt.Sprintf("%sa/%02d\xff", f.prefix, i))
				remote.Var[int](f.Client, want[i]).Set(tx, i)
			}
			remote.Var[int](f.Client, f.prefix+"b").Set(tx, 0)
		})
		f.do(func(tx stm.Tx) { remote.Delete(tx, remote.Var[int](f.Client, want[0])) })
		var got []string
		for key, err := range f.another().Keys(f.ctx, f.prefix+"a/") {
			require.NoError(t, err)
			got = append(got, key)
		}
		assert.Equal(t, want[1:], got)
	})
}
