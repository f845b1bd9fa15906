package link

import (
	"context"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A scripted stream is a node that answers Hellos, and leaves the rest to the test.
type scripted struct {
	ctx      context.Context
	requests chan *wire.Request
	replies  chan *wire.Reply
	maxSkew  time.Duration
}

func (s *scripted) Send(b *wire.Batch) error {
	for frame, err := range wire.Frames(b) {
		request := new(wire.Request)
		if err == nil {
			err = request.UnmarshalVT(frame)
		}
		if err != nil {
			return err
		}
		if request.GetHello() == nil {
			s.requests <- request
			continue
		}
		s.replies <- &wire.Reply{Id: request.Id, Result: &wire.Reply_Welcome{Welcome: &wire.Welcome{
			Cluster: &wire.Cluster{Partitions: 2}, Node: "a", Leaders: []*wire.Leader{{Node: "a", Term: 1}, {}},
			Members: []*wire.Member{{Name: "a"}}, Clock: time.Now().UnixNano(), MaxSkew: int64(s.maxSkew), ClientTimeout: int64(time.Minute),
		}}}
	}
	return nil
}

func (s *scripted) Recv() (*wire.Batch, error) {
	select {
	case reply := <-s.replies:
		return &wire.Batch{Frames: protowire.AppendBytes(nil, wire.Append(nil, reply, reply.SizeVT()))}, nil
	case <-s.ctx.Done():
		return nil, io.EOF
	}
}

func TestNoCallOutlastsClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := &scripted{requests: make(chan *wire.Request, 8), replies: make(chan *wire.Reply, 8)}
		r, err := Connect(t.Context(), "a:1", Options{Open: func(ctx context.Context, _ string) (wire.Stream, error) {
			node.ctx = ctx
			return node, nil
		}})
		require.NoError(t, err)
		ask := func(partition int) <-chan error {
			result := make(chan error, 1)
			go func() {
				_, err := r.Ask(t.Context(), partition, &wire.Request{Op: &wire.Request_Status{Status: new(wire.Empty)}})
				result <- err
			}()
			synctest.Wait()
			return result
		}
		calls := map[string]<-chan error{"turned away while closing": ask(0), "never answered": ask(0), "with no leader": ask(1)}

		go r.Close()
		synctest.Wait()
		node.replies <- &wire.Reply{Id: (<-node.requests).Id, Code: wire.Code_NOT_LEADER}
		calls["made while closing"] = ask(0)
		time.Sleep(time.Minute)
		calls["made afterwards"] = ask(0)

		for name, result := range calls {
			select {
			case err := <-result:
				assert.ErrorIs(t, err, ErrClosed, name)
			default:
				t.Errorf("a call that was %s hangs", name)
			}
		}
		_, err = r.First(t.Context())
		assert.ErrorIs(t, err, ErrClosed, "a wait for nothing")
	})
}
