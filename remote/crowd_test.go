package remote_test

import (
	"flag"
	"maps"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

var crowdSize = flag.Int("crowd", 12, "how many goroutines use the collections at once")

// Consumers wait for values, and move each into a map while it splits and is scanned.
// Some are descheduled in mid-block.
func TestACrowdMovesAQueueIntoAMap(t *testing.T) {
	allProtocols(t, func(t *testing.T, f *fixture) {
		n, clients := *crowdSize, []*fixture{f, f.another(), f.another()}
		var wg sync.WaitGroup
		var attempts atomic.Int64
		began := time.Now()
		for i := range n {
			c := clients[i%len(clients)]
			m, q := c.sorted().WithSmallLeaves(), c.queue()
			for _, block := range []func(stm.Tx){
				func(tx stm.Tx) { q.Push(tx, i) },
				func(tx stm.Tx) {
					value, _ := q.Pop(tx)
					if i%50 == 0 {
						time.Sleep(10 * time.Millisecond)
					}
					m.Set(tx, value, 0)
				},
			} {
				wg.Go(func() { assert.NoError(t, c.try(func(tx stm.Tx) { attempts.Add(1); block(tx) })) })
			}
		}
		for want := 0; want < n && !t.Failed(); want += 1 + n/8 {
			var scanned, length int
			f.view(func(tx stm.Tx) {
				length = f.sorted().Len(tx)
				tx.Check(length > want)
				scanned = len(maps.Collect(f.sorted().All(tx)))
			})
			assert.Equal(t, length, scanned)
		}
		wg.Wait()
		f.view(func(tx stm.Tx) { tx.Check(f.sorted().Len(tx) == n && f.queue().Len(tx) == 0) })
		t.Logf("%d calls took %d attempts and %v", 2*n, attempts.Load(), time.Since(began))
	})
}
