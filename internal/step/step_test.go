package step

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

// With the build tag or without, the types are plain when no scheduler is attached.

func TestAtomics(t *testing.T) {
	var n Int64
	assert.EqualValues(t, -3, n.Add(-3))
	assert.EqualValues(t, -3, n.Swap(4))
	assert.False(t, n.CompareAndSwap(3, 5))
	assert.True(t, n.CompareAndSwap(4, 5))
	assert.EqualValues(t, 5, n.Or(2))
	assert.EqualValues(t, 7, n.And(1))
	assert.EqualValues(t, 1, n.Load())

	var b Bool
	assert.False(t, b.Swap(true))
	assert.False(t, b.CompareAndSwap(false, true))
	assert.True(t, b.Load())

	var p Pointer[Int64]
	assert.True(t, p.CompareAndSwap(nil, &n))
	assert.Same(t, &n, p.Swap(nil))
	assert.Nil(t, p.Load())
}

func TestGoroutinesTakeTurns(t *testing.T) {
	const rounds = 1000
	var mu Mutex
	var finished Uintptr
	var group sync.WaitGroup
	cond, turn := Cond{L: &mu}, 0
	for id := range 2 {
		group.Go(func() {
			for range rounds {
				mu.Lock()
				for turn%2 != id {
					cond.Wait()
				}
				turn++
				cond.Signal()
				mu.Unlock()
			}
			finished.Add(1)
		})
	}
	for n := 0; finished.Load() != 2; n++ {
		Spin(n)
	}
	assert.Equal(t, 2*rounds, turn)
	group.Wait()
}
