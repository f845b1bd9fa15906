package models_test

// The controls: each check must catch a collection that has a fault.

import (
	"iter"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/internal/check/models"
	"github.com/mvtl/mvtl/stm"
)

// copying iterates over a range as it was when the loop began.
type copying struct{ models.SortedMap[int, int] }

func (c copying) Range(tx stm.Tx, low, high int) iter.Seq2[int, int] {
	entries := maps.Collect(c.SortedMap.Range(tx, low, high))
	return func(yield func(int, int) bool) {
		for _, key := range slices.Sorted(maps.Keys(entries)) {
			if !yield(key, entries[key]) {
				return
			}
		}
	}
}

func TestALoopOverACopyIsCaught(t *testing.T) {
	assert.ErrorContains(t, models.CheckLoops(stm.New(), copying{collections.NewSortedMap[int, int]()}, 0), "the loop produced")
}

// counting keeps its length outside of the transaction.
type counting struct {
	models.SortedMap[int, int]
	keys *sync.Map
}

func (c counting) Set(tx stm.Tx, key, value int) {
	c.keys.Store(key, true)
	c.SortedMap.Set(tx, key, value)
}

func (c counting) Len(stm.Tx) (n int) {
	for range c.keys.Range {
		n++
	}
	return n
}

func TestAWrongLengthIsCaught(t *testing.T) {
	subject := func() models.Subject {
		return models.OfSortedMap(stm.New(), counting{collections.NewSortedMap[int, int](), new(sync.Map)}, 40)
	}
	assert.ErrorContains(t, subject().CheckAlone(0, 40), "gave")
	var violation *history.ViolationError
	assert.ErrorAs(t, subject().CheckTogether(0, 16), &violation)
}
