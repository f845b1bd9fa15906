package history_test

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/history"
)

func ExampleModel() {
	var (
		counter atomic.Int64
		log     history.Log[int64, int64]
		wg      sync.WaitGroup
	)
	for client := range 4 {
		wg.Go(func() {
			for delta := range int64(10) {
				log.Do(client, delta, func() int64 { return counter.Add(delta) })
			}
		})
	}
	wg.Wait()

	model := history.Model[int64, int64, int64]{
		Step: func(sum, delta, got int64) (int64, bool) { return sum + delta, got == sum+delta },
	}
	fmt.Println(len(log.Events()), model.Check(log.Events()))
	// Output: 40 <nil>
}

func TestQueueModel(t *testing.T) {
	const pop = 0 // any other input is pushed
	queue := history.Model[[]int, int, int]{
		Step: func(q []int, in, out int) ([]int, bool) {
			switch {
			case in != pop:
				return append(slices.Clip(q), in), true
			case len(q) == 0:
				return q, false
			}
			return q[1:], out == q[0]
		},
	}
	nothing := func() int { return 0 }

	var overlapping history.Log[int, int]
	overlapping.Do(0, 1, func() int { return overlapping.Do(1, 2, nothing) })
	overlapping.Do(0, pop, func() int { return 2 })
	require.NoError(t, queue.Check(overlapping.Events()))

	var inTurn history.Log[int, int]
	inTurn.Do(0, 1, nothing)
	inTurn.Do(1, 2, nothing)
	inTurn.Do(0, pop, func() int { return 2 })
	require.EqualError(t, queue.Check(inTurn.Events()), `no sequential order:
  the longest legal order has 2 of 3 calls, and ends:
    client 0 [1,2] 1 -> 0
    client 1 [3,4] 2 -> 0
  in state [1 2], none of these can come next:
    client 0 [5,6] 0 -> 2`)
}
