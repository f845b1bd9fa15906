package collections

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

func TestMapFloatKeysAreAsInGo(t *testing.T) {
	m := NewMap[float64, int]()
	newWorld(t).do(func(tx stm.Tx) {
		m.Set(tx, math.NaN(), 1)
		m.Set(tx, math.NaN(), 2)
		m.Set(tx, 0, 3)
		m.Set(tx, math.Copysign(0, -1), 4)
		assert.Empty(t, maybe(m.Get(tx, math.NaN())))
		assert.False(t, m.Delete(tx, math.NaN()))
		assert.Equal(t, 3, m.Len(tx))

		var values []int
		for _, value := range m.All(tx) {
			values = append(values, value)
			m.Set(tx, 1, 0)
			m.Delete(tx, 1)
		}
		assert.ElementsMatch(t, []int{1, 2, 4}, values)

		m.Clear(tx)
		assert.Empty(t, keysOf(m.All(tx)))
	})
}

func TestSortedMapNaNIsOneKey(t *testing.T) {
	m := NewSortedMap[float64, int]()
	newWorld(t).do(func(tx stm.Tx) {
		m.Set(tx, math.Inf(-1), 1)
		m.Set(tx, math.NaN(), 2)
		m.Set(tx, math.NaN(), 3)
		_, first, _ := m.Min(tx)
		assert.Equal(t, 3, first)
		assert.True(t, m.Delete(tx, math.NaN()))
		assert.Equal(t, 1, m.Len(tx))
	})
}

func TestSortedMapUsesItsOwnOrder(t *testing.T) {
	m := NewSortedMapFunc[string, int](func(a, b string) int {
		return strings.Compare(strings.ToLower(b), strings.ToLower(a))
	})
	newWorld(t).do(func(tx stm.Tx) {
		for i, key := range []string{"a", "C", "b", "A"} {
			m.Set(tx, key, i)
		}
		assert.Equal(t, []string{"C", "b", "a"}, keysOf(m.All(tx)))
		assert.Equal(t, []int{3}, maybe(m.Get(tx, "a")))
	})
}

func TestNilAndEmptyValues(t *testing.T) {
	var (
		errs    Queue[error]
		signals Queue[struct{}]
		m       Map[error, error]
	)
	w := newWorld(t)
	w.do(func(tx stm.Tx) {
		errs.Push(tx, nil)
		errs.Push(tx, io.EOF)
		signals.Push(tx, struct{}{})
		m.Set(tx, nil, nil)
	})
	w.do(func(tx stm.Tx) {
		assert.Equal(t, []error{nil, io.EOF}, errs.Drain(tx))
		assert.Len(t, signals.Drain(tx), 1)
		assert.Nil(t, signals.Drain(tx))
		_, ok := m.Get(tx, nil)
		assert.True(t, ok)
	})
}

func TestBoundedQueueHoldsExactlyItsCapacity(t *testing.T) {
	w := newWorld(t)
	for _, capacity := range []int{1, 2, 31, 32, 33, 63, 64, 65, 1000} {
		q := NewBoundedQueue[int](capacity)
		w.do(func(tx stm.Tx) {
			for range 2*capacity + segmentLen {
				for q.TryPush(tx, 0) {
					if !assert.LessOrEqual(t, q.Len(tx), capacity) {
						return
					}
				}
				assert.Equal(t, capacity, q.Len(tx))
				q.Pop(tx)
			}
		})
	}
	w.do(func(tx stm.Tx) { assert.True(t, NewBoundedQueue[int](math.MaxInt).TryPush(tx, 0)) })
}

func TestCounterWraps(t *testing.T) {
	w, c := newWorld(t), NewCounter()
	w.do(func(tx stm.Tx) { c.Set(tx, math.MaxInt64) })
	w.do(func(tx stm.Tx) { c.Add(tx, 1) })
	w.view(func(tx stm.Tx) { assert.Equal(t, int64(math.MinInt64), c.Get(tx)) })
	w.do(func(tx stm.Tx) { c.Set(tx, 5) })
	w.view(func(tx stm.Tx) { assert.EqualValues(t, 5, c.Get(tx)) })
}

func TestMisuseIsNamed(t *testing.T) {
	w, closed := newWorld(t), NewQueue[int]()
	w.do(closed.Close)
	for want, block := range map[string]func(stm.Tx){
		"NewBoundedQueue with capacity 0: it must be at least 1":                func(stm.Tx) { NewBoundedQueue[int](0) },
		"NewBoundedQueue with capacity -1: it must be at least 1":               func(stm.Tx) { NewBoundedQueue[int](-1) },
		"NewSortedMapFunc with a nil compare function":                          func(stm.Tx) { NewSortedMapFunc[int, int](nil) },
		"a zero SortedMap cannot order keys of type bool: use NewSortedMapFunc": func(tx stm.Tx) { new(SortedMap[bool, int]).Set(tx, true, 0) },
		"push to a closed Queue":                                                func(tx stm.Tx) { closed.TryPush(tx, 0) },
		"close of a closed Queue":                                               closed.Close,
	} {
		assert.PanicsWithValue(t, "collections: "+want, func() { w.do(block) })
	}
	w.view(func(tx stm.Tx) { assert.True(t, closed.Closed(tx)) })
}

func zeroMapSorts[K cmp.Ordered](t *testing.T, keys ...K) {
	var m SortedMap[K, int]
	newWorld(t).do(func(tx stm.Tx) {
		assert.Empty(t, keysOf(m.Range(tx, keys[0], keys[1])))
		for _, key := range keys {
			m.Set(tx, key, 0)
		}
		assert.Equal(t, fmt.Sprint(slices.Sorted(slices.Values(keys))), fmt.Sprint(keysOf(m.All(tx))))
	})
}

func TestZeroSortedMapOrdersEveryOrderedKind(t *testing.T) {
	type name string
	zeroMapSorts(t, 10, -1, 9)
	zeroMapSorts[int8](t, 127, -128, 0)
	zeroMapSorts[uint64](t, math.MaxUint64, 1, 0)
	zeroMapSorts[uintptr](t, 2, 1)
	zeroMapSorts(t, time.Hour, -time.Second, time.Minute)
	zeroMapSorts(t, 0.5, math.NaN(), math.Inf(-1))
	zeroMapSorts[float32](t, 0.5, 0.25)
	zeroMapSorts[name](t, "b", "", "ab")
}
