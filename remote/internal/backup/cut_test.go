package backup

import (
	"context"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/testbed"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A grudging node holds partition 0, and refuses to hold partition 1.
type grudging struct {
	replies chan *wire.Batch
	held    []time.Time
}

func (g *grudging) Send(b *wire.Batch) error {
	for frame, err := range wire.Frames(b) {
		request, reply := new(wire.Request), new(wire.Reply)
		if err == nil {
			err = request.UnmarshalVT(frame)
		}
		switch {
		case err != nil:
			return err
		case request.Id == 0:
			continue
		case request.GetHello() != nil:
			leader := &wire.Leader{Node: "a", Term: 1}
			reply.Result = &wire.Reply_Welcome{Welcome: &wire.Welcome{
				Cluster: &wire.Cluster{Partitions: 2}, Node: "a", Leaders: []*wire.Leader{leader, leader},
				Clock: time.Now().UnixNano(), ClientTimeout: int64(time.Minute),
			}}
		case request.GetHold() != nil && request.Partition == 0:
			g.held = append(g.held, time.Now())
		case request.GetHold() != nil:
			reply = wire.Fail(wire.Code_REFUSED, "another backup is starting")
		}
		reply.Id = request.Id
		g.replies <- &wire.Batch{Frames: protowire.AppendBytes(nil, wire.Append(nil, reply, reply.SizeVT()))}
	}
	return nil
}

func (g *grudging) Recv() (*wire.Batch, error) {
	if b, open := <-g.replies; open {
		return b, nil
	}
	return nil, io.EOF
}

func (g *grudging) CloseSend() error {
	close(g.replies)
	return nil
}

// Nothing wakes a node's writer when a hold lapses, so one that followed at once
// would make a single pause of the two.
func TestCommitsGoOnBetweenTwoTriesAtAnInstant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := &grudging{replies: make(chan *wire.Batch)}
		open := func(context.Context, string) (wire.Stream, error) { return g, nil }
		r, err := link.Connect(t.Context(), "fake:0", link.Options{Open: open, Log: testbed.Quiet})
		require.NoError(t, err)
		_, err = Write(t.Context(), r, io.Discard)
		r.Close()
		assert.ErrorContains(t, err, "another backup")
		require.Len(t, g.held, 3)
		for i, at := range g.held[1:] {
			assert.GreaterOrEqual(t, at.Sub(g.held[i])-store.MaxHold, time.Second)
		}
	})
}
