package collections_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/internal/check/models"
	"github.com/mvtl/mvtl/stm"
)

// The collections of the remote mode pass these too, so one interface fits both.
func TestTheModelsSharedWithTheRemoteMode(t *testing.T) {
	rt := stm.New()
	for name, subject := range map[string]func() models.Subject{
		"SortedMap": func() models.Subject { return models.OfSortedMap(rt, collections.NewSortedMap[int, int](), 400) },
		"Queue":     func() models.Subject { return models.OfQueue(rt, collections.NewQueue[int](), 0) },
		"Queue/5":   func() models.Subject { return models.OfQueue(rt, collections.NewBoundedQueue[int](5), 5) },
	} {
		assert.NoError(t, subject().CheckAlone(0, 80), name)
		assert.NoError(t, subject().CheckTogether(0, 16), name)
	}
	for seed := range uint64(4) {
		assert.NoError(t, models.CheckLoops(rt, collections.NewSortedMap[int, int](), seed))
	}
}
