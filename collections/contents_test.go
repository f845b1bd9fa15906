package collections

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

type shop struct {
	Stock  Map[string, int]
	Prices SortedMap[int, string]
	Orders Queue[string]
	Sold   Counter
}

func (s *shop) open(tx stm.Tx) {
	s.Stock.Set(tx, "plums", 2)
	s.Stock.Set(tx, "pears", 11)
	s.Prices.Set(tx, 10, "pears")
	s.Prices.Set(tx, 9, "plums")
	for range segmentLen - 1 { // so that the values lie in two segments
		s.Orders.Push(tx, "")
		s.Orders.Pop(tx)
	}
	s.Orders.Push(tx, "b")
	s.Orders.Push(tx, "a")
	s.Sold.Add(tx, 17)
}

func encoded(t *testing.T, v any) string {
	t.Helper()
	data, err := json.Marshal(v)
	require.NoError(t, err)
	return string(data)
}

func TestJSONGivesTheContents(t *testing.T) {
	const full = `{"Stock":{"pears":11,"plums":2},"Prices":{"9":"plums","10":"pears"},"Orders":["b","a"],"Sold":17}`
	var s, decoded shop
	assert.Equal(t, `{"Stock":{},"Prices":{},"Orders":[],"Sold":0}`, encoded(t, &s))
	newWorld(t).do(s.open) // encoding gave it to no Runtime
	assert.Equal(t, full, encoded(t, &s))

	require.NoError(t, json.Unmarshal([]byte(full), &decoded))
	assert.Equal(t, full, encoded(t, &decoded))
	world{stm.Default(), t}.view(func(tx stm.Tx) { assert.Equal(t, 2, decoded.Prices.Len(tx)) })

	require.NoError(t, json.Unmarshal([]byte(`{"Stock":null,"Prices":null,"Orders":null,"Sold":null}`), &s))
	assert.Equal(t, full, encoded(t, &s))
	require.NoError(t, json.Unmarshal([]byte(`{"Stock":{"plums":3},"Prices":{"1":"figs"},"Orders":["c"],"Sold":1}`), &s))
	assert.Equal(t, `{"Stock":{"pears":11,"plums":3},"Prices":{"1":"figs","9":"plums","10":"pears"},"Orders":["c"],"Sold":1}`, encoded(t, &s))
}

func TestDecodingKeepsTheRuntimeOfAnEmptyCollection(t *testing.T) {
	for _, use := range []func(*shop, stm.Tx){
		func(s *shop, tx stm.Tx) { s.Stock.Len(tx); s.Prices.Len(tx); s.Orders.Closed(tx); s.Sold.Get(tx) },
		func(s *shop, tx stm.Tx) { s.Stock.Get(tx, ""); s.Prices.Min(tx); s.Orders.Peek(tx); s.Sold.Add(tx, 0) },
	} {
		w, s := newWorld(t), new(shop)
		w.do(func(tx stm.Tx) { use(s, tx) })
		require.NoError(t, json.Unmarshal([]byte(`{"Stock":{"figs":3},"Prices":{"1":"figs"},"Orders":["c"],"Sold":1}`), s))
		w.view(func(tx stm.Tx) {
			assert.Equal(t, 4, s.Stock.Len(tx)+s.Prices.Len(tx)+s.Orders.Len(tx)+int(s.Sold.Get(tx)))
		})
	}
}

func TestJSONKeysOfEveryKind(t *testing.T) {
	type point struct{ X, Y int }
	for text, m := range map[string]any{
		`{"9.0.0.1":null,"10.0.0.1":"a"}`:   NewSortedMapFunc[netip.Addr, any](netip.Addr.Compare),
		`{"b":1,"a":2}`:                     NewSortedMapFunc[string, int](func(a, b string) int { return cmp.Compare(b, a) }),
		`{"a":{"b":[1]}}`:                   NewMap[string, *SortedMap[string, *Queue[int]]](),
		`[{"key":0.5,"value":1}]`:           new(SortedMap[float64, int]),
		`[{"key":{"X":1,"Y":2},"value":3}]`: NewMap[point, int](),
		`[{"key":[1,2],"value":3}]`:         NewSortedMapFunc[[]int, int](func(a, b []int) int { return len(a) - len(b) }),
	} {
		require.NoError(t, json.Unmarshal([]byte(text), m), text)
		assert.Equal(t, text, encoded(t, m))
	}
}

func TestBadJSONChangesNothing(t *testing.T) {
	w, closed, small := newWorld(t), NewQueue[int](), NewBoundedQueue[int](2)
	w.do(func(tx stm.Tx) { closed.Close(tx); small.Push(tx, 7) })
	for _, c := range []struct {
		into        any
		text, cause string
	}{
		{NewMap[string, int](), `{"a":1,"b":"2"}`, "cannot unmarshal string"},
		{NewMap[any, int](), `[{"key":1,"value":1},{"key":[2],"value":2}]`, "key [2] is not comparable"},
		{NewSortedMap[int, int](), `{"1":1,"b":2}`, "cannot unmarshal number b"},
		{new(SortedMap[bool, int]), `[{"key":true,"value":1}]`, "use NewSortedMapFunc"},
		{closed, `[1]`, "closed Queue"},
		{small, `[1,2,3]`, "3 values into a Queue of capacity 2"},
		{NewCounter(), `1.5`, "cannot unmarshal number 1.5"},
	} {
		before := encoded(t, c.into)
		require.ErrorContains(t, json.Unmarshal([]byte(c.text), c.into), c.cause)
		assert.Equal(t, before, encoded(t, c.into))
	}

	m := NewSortedMap[int, float64]()
	w.do(func(tx stm.Tx) { m.Set(tx, 1, math.NaN()) })
	_, err := json.Marshal(m)
	assert.ErrorContains(t, err, "unsupported value: NaN")
}

func TestFormatIsThatOfGoValues(t *testing.T) {
	var s shop
	assert.Equal(t, "map[] map[] [] 0", fmt.Sprint(&s.Stock, &s.Prices, &s.Orders, &s.Sold))
	newWorld(t).do(s.open)
	for _, format := range []string{"%v", "%+v", "%#v", "%6v", "%x", "%q"} {
		for got, want := range map[fmt.Formatter]any{
			&s.Stock:  map[string]int{"pears": 11, "plums": 2},
			&s.Prices: map[int]string{9: "plums", 10: "pears"},
			&s.Orders: []string{"b", "a"},
			&s.Sold:   int64(17),
		} {
			assert.Equal(t, fmt.Sprintf(format, want), fmt.Sprintf(format, got))
		}
	}
	assert.Equal(t, "<nil>", fmt.Sprint((*Map[int, int])(nil)))
}

func TestJSONIsOneInstant(t *testing.T) {
	const n = 100
	eachDictionary(t, func(t *testing.T, w world, m dictionary[int, int]) {
		var wg sync.WaitGroup
		fill(w, m, n, 1)
		wg.Go(func() {
			for key := range 20 * n {
				w.do(func(tx stm.Tx) { m.Delete(tx, key); m.Set(tx, key+n, 0) })
			}
		})
		for range 50 {
			var got map[int]int
			require.NoError(t, json.Unmarshal([]byte(encoded(t, m)), &got))
			keys := slices.Sorted(maps.Keys(got))
			require.Len(t, keys, n)
			require.Equal(t, n-1, keys[n-1]-keys[0])
		}
		wg.Wait()
	})
}

// Package fmt follows a pointer only at the top, which is what ends a cycle.
func TestASortedMapPrintsKeysAndValuesAsPartsOfAMap(t *testing.T) {
	type member struct{ Of any }
	m := NewSortedMapFunc[*member, any](func(_, _ *member) int { return 0 })
	w, key := newWorld(t), new(member)
	for _, value := range []any{nil, []byte{1}, "{}:", &member{1}, &member{m}} {
		w.do(func(tx stm.Tx) { m.Set(tx, key, value) })
		for _, format := range []string{"%v", "%+v", "%#v", "%6v", "%x", "%d"} {
			require.Equal(t, fmt.Sprintf(format, map[*member]any{key: value}), fmt.Sprintf(format, m))
		}
	}
}

func TestEncodingACycleIsAnError(t *testing.T) {
	byName, byPoint := NewMap[string, any](), NewMap[[2]int, any]()
	byNumber, byFloat, queue := NewSortedMap[int, any](), NewSortedMap[float64, any](), NewQueue[any]()
	newWorld(t).do(func(tx stm.Tx) {
		byName.Set(tx, "", byName)
		byPoint.Set(tx, [2]int{}, byPoint)
		byNumber.Set(tx, 0, byNumber)
		byFloat.Set(tx, 0, byFloat)
		queue.Push(tx, queue)
	})
	for _, c := range []any{byName, byPoint, byNumber, byFloat, queue} {
		_, err := json.Marshal(c)
		assert.ErrorContains(t, err, "cycle")
	}
}
