package remote_test

import (
	"context"
	"flag"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/stm"
)

var entries = flag.Int("entries", 0, "grow each collection to this many entries, such as 1000000, and shrink it again")

func TestLargeCollections(t *testing.T) {
	n := *entries
	if n == 0 {
		t.Skip("this needs -entries")
	}
	for _, protocol := range protocols.Names() {
		t.Run(protocol, func(t *testing.T) {
			f, _ := onOwn(t, node.Config{Protocol: protocol})
			f.ctx = context.WithoutCancel(f.ctx)
			m, q := f.sorted(), f.queue()
			timed := func(what string, step func()) {
				began := time.Now()
				step()
				t.Logf("%-16s %6.2f s, leaving %d records", what, time.Since(began).Seconds(), len(f.records()))
			}
			each := func(step func(tx stm.Tx, i int)) func() {
				return func() {
					for from := 0; from < n; from += 5000 {
						f.do(func(tx stm.Tx) {
							for i := from; i < min(from+5000, n); i++ {
								step(tx, i)
							}
						})
					}
				}
			}
			fill := each(func(tx stm.Tx, i int) { m.Set(tx, i, -i) })
			t.Run("Delete", func(t *testing.T) {
				timed("Set", fill)
				other, requests := f.counted()
				other.ctx = f.ctx
				timed("All", func() {
					t.Log("requests to scan:", requests(func(tx stm.Tx) {
						want := 0
						for key, value := range other.sorted().All(tx) {
							if key != want || value != -want {
								require.Fail(t, "wrong entry", "%d: %d in place of key %d", key, value, want)
							}
							want++
						}
						assert.Equal(t, []int{n, n}, []int{want, other.sorted().Len(tx)})
					}))
				})
				for key := 0; key < n; key += 997 {
					assert.LessOrEqual(t, requests(func(tx stm.Tx) { other.sorted().Get(tx, key) }), 2)
				}
				timed("Delete", each(func(tx stm.Tx, i int) { assert.True(t, m.Delete(tx, i)) }))
				assert.Empty(t, f.records())
			})
			t.Run("Clear", func(t *testing.T) {
				timed("Set", fill)
				timed("Clear", func() { f.do(m.Clear) })
				assert.Empty(t, f.records())
			})
			t.Run("Queue", func(t *testing.T) {
				timed("Push", each(q.Push))
				f.view(func(tx stm.Tx) { assert.Equal(t, n, q.Len(tx)) })
				timed("Pop", each(func(tx stm.Tx, i int) {
					if value, _ := q.TryPop(tx); value != i {
						require.Equal(t, i, value)
					}
				}))
				assert.Len(t, f.records(), 2)
			})
		})
	}
}
