package collections

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

// The histories have too few keys to reshape much. Here a crowd under mixed
// policies grows a map and empties it, while Views check that it is whole.
func TestCrowdReshapesAMap(t *testing.T) {
	goroutines, each := int(500**seeds), 3
	if underRace {
		goroutines /= 5
	}
	for name, m := range map[string]dictionary[int, int]{"Map": hashedMap[int](crowded), "SortedMap": NewSortedMap[int, int]()} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			whole := func() (n int) {
				w.view(func(tx stm.Tx) {
					sum := 0
					for key, value := range m.All(tx) {
						assert.Equal(t, key, value)
						n, sum = n+1, sum+key
					}
					assert.Equal(t, []int{m.Len(tx), 0}, []int{n, sum})
				})
				return n
			}
			crowd := func(change func(tx stm.Tx, key int)) {
				var wg sync.WaitGroup
				for g := range goroutines {
					wg.Go(func() {
						rng := rand.New(rand.NewPCG(9, uint64(g)))
						for i := range each {
							key, pause := 1+i*goroutines+g, rng.IntN(20) == 0
							w.do(func(tx stm.Tx) {
								if change(tx, key); pause {
									runtime.Gosched()
								}
								change(tx, -key)
							}, anyPolicy(rng))
						}
						if g%(goroutines/5) == 0 {
							whole()
						}
					})
				}
				wg.Wait()
			}
			crowd(func(tx stm.Tx, key int) { m.Set(tx, key, key) })
			assert.Equal(t, 2*goroutines*each, whole())
			crowd(func(tx stm.Tx, key int) { m.Delete(tx, key) })
			assert.Zero(t, whole())
		})
	}
}
