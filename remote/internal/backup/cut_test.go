package backup

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/remote/internal/wiretest"
)

// grudge has a node hold partition 0, and refuse to hold partition 1. It returns the times of the holds.
func grudge(node *wiretest.Node) (held []time.Time) {
	for request := range node.Requests {
		reply := new(wire.Reply)
		switch {
		case request.Id == 0:
			continue
		case request.GetHold() != nil && request.Partition == 0:
			held = append(held, time.Now())
		case request.GetHold() != nil:
			reply = wire.Fail(wire.Code_REFUSED, "another backup is starting")
		}
		node.Answer(request, reply)
	}
	return held
}

// Nothing wakes a node's writer when a hold lapses, so one that followed at once
// would make a single pause of the two.
func TestCommitsGoOnBetweenTwoTriesAtAnInstant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node, times := wiretest.NewNode(2, 2), make(chan []time.Time)
		go func() { times <- grudge(node) }()
		r, err := link.Connect(t.Context(), "fake:0", link.Options{Open: node.Open, Log: testbed.Quiet})
		require.NoError(t, err)
		_, err = Write(t.Context(), r, io.Discard)
		r.Close()
		synctest.Wait()
		close(node.Requests)
		held := <-times
		assert.ErrorContains(t, err, "another backup")
		require.Len(t, held, 3)
		for i, at := range held[1:] {
			assert.GreaterOrEqual(t, at.Sub(held[i])-store.MaxHold, time.Second)
		}
	})
}
