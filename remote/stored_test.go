package remote_test

// The collections' stored format.

import (
	"fmt"
	"maps"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/node"
	"github.com/mvtl/mvtl/stm"
)

// The file has the records that the first version wrote, one on each line. Never
// rewrite it. They came of a cluster of four partitions.
func TestCollectionsOfFormat1Open(t *testing.T) {
	text, err := os.ReadFile("testdata/format1-collections.txt")
	require.NoError(t, err)
	f, _ := onOwn(t, node.Config{Partitions: 3})
	f.do(func(tx stm.Tx) {
		for line := range strings.Lines(string(text)) {
			var key, value string
			_, err := fmt.Sscanf(line, "%q %q", &key, &value)
			require.NoError(t, err)
			f.Record(key).Set(tx, []byte(value))
		}
	})

	squares, cleared := remote.NewSortedMap[int, int](f.Client, "squares"), remote.NewSortedMap[int, int](f.Client, "cleared")
	jobs, closed := remote.NewQueue[string](f.Client, "jobs"), remote.NewQueue[string](f.Client, "closed")
	f.do(func(tx stm.Tx) {
		want := map[int]int{}
		for i := -20; i < 20; i++ {
			want[i] = i * i
			value, _ := squares.Get(tx, i)
			assert.Equal(t, i*i, value)
		}
		squares.Set(tx, 20, 400)
		want[20] = 400
		assert.Equal(t, want, maps.Collect(squares.Backward(tx)))
		assert.Equal(t, 41, squares.Len(tx))
		assert.Equal(t, map[string]string{"": "empty", "é": "acute"}, maps.Collect(remote.NewSortedMap[string, string](f.Client, "texts").All(tx)))
		assert.Equal(t, map[uint64]bool{1: false, math.MaxUint64: true}, maps.Collect(remote.NewSortedMap[uint64, bool](f.Client, "unsigned").All(tx)))
		assert.Equal(t, map[float64]int{-1.5: 1, 0: 2, math.Inf(1): 3}, maps.Collect(remote.NewSortedMap[float64, int](f.Client, "floats").From(tx, -2)))
		assert.Equal(t, map[int]int{7: 7}, maps.Collect(cleared.All(tx)))
		cleared.Clear(tx)

		jobs.Push(tx, "e")
		assert.Equal(t, 4, jobs.Len(tx))
		assert.Equal(t, []string{"b", "c", "d", "e"}, jobs.Drain(tx))
		assert.True(t, closed.Closed(tx))
	})
	left, err := f.Records(f.ctx, "cleared")
	require.NoError(t, err)
	assert.Empty(t, left, "what the first Clear left has been swept")
}

func TestALaterFormatIsRefused(t *testing.T) {
	f := on(t, "mvtl")
	m, q := f.sorted(), f.queue()
	uses := []func(stm.Tx){func(tx stm.Tx) { m.Set(tx, 1, 1) }, func(tx stm.Tx) { q.Push(tx, 1) }}
	for _, use := range uses {
		f.do(use)
	}
	keys := f.records()
	f.do(func(tx stm.Tx) {
		for _, key := range keys {
			f.Record(key).Update(tx, func(record []byte) []byte { return append([]byte{2}, record[1:]...) })
		}
	})
	for _, use := range append(uses, m.Clear) {
		assert.ErrorContains(t, f.try(use), "it is stored in format version 2, and this program knows only 1")
	}
}
