package protocol

import (
	"context"
	"fmt"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A scripted stream is a node that answers Hellos, and leaves the rest to the test.
type scripted struct {
	ctx      context.Context
	requests chan *wire.Request
	replies  chan *wire.Reply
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
			Cluster: &wire.Cluster{Partitions: 1}, Node: "a", Leaders: []*wire.Leader{{Node: "a", Term: 1}},
			Members: []*wire.Member{{Name: "a"}}, Clock: time.Now().UnixNano(), ClientTimeout: int64(time.Minute),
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

// answer replies to the next request, and lets the client do all that it can.
func (s *scripted) answer(reply *wire.Reply) {
	reply.Id = (<-s.requests).Id
	s.replies <- reply
	synctest.Wait()
}

func TestAVerdictThatHasToBeAskedForIsWaitedForPastTheContext(t *testing.T) {
	for route, propose := range map[string]func(context.Context, *Client, *wire.Request) (*wire.Verdict, error){
		"proposal": func(ctx context.Context, c *Client, r *wire.Request) (*wire.Verdict, error) {
			return c.Propose(ctx, 0, r)
		},
		"votes": func(ctx context.Context, c *Client, r *wire.Request) (*wire.Verdict, error) {
			return c.ProposeByVotes(ctx, 0, []*link.Call{{Request: r}})
		},
	} {
		for _, steps := range [][]string{{"cancel", "lose", "tell"}, {"lose", "cancel", "tell"}, {"cancel", "lose"}, {"lose", "cancel"}, {"cancel"}} {
			t.Run(fmt.Sprint(route, steps), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					node := &scripted{requests: make(chan *wire.Request, 8), replies: make(chan *wire.Reply, 8)}
					router, err := link.Connect(t.Context(), "a:1", link.Options{Open: func(ctx context.Context, _ string) (wire.Stream, error) {
						node.ctx = ctx
						return node, nil
					}})
					require.NoError(t, err)
					defer router.Close()

					ctx, cancel := context.WithCancel(t.Context())
					defer cancel()
					c, result, began := NewClient(router), make(chan error, 1), time.Now()
					go func() {
						_, err := propose(ctx, c, c.NewID(nil).Request(&wire.Request_MvtlCommit{MvtlCommit: new(wire.MvtlCommit)}))
						result <- err
					}()
					for _, step := range steps {
						switch synctest.Wait(); step {
						case "cancel":
							cancel()
						case "lose":
							node.answer(wire.Fail(wire.Code_LOST, "the leader has changed"))
						case "tell":
							node.answer((&wire.Verdict{Committed: true}).Reply())
							assert.NoError(t, <-result)
							return
						}
					}
					assert.True(t, IsUnknown(<-result))
					assert.Equal(t, grace, time.Since(began))
				})
			})
		}
	}
}
