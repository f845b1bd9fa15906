package protocol

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/remote/internal/wiretest"
)

// answer replies to the next request, and lets the client do all that it can.
func answer(node *wiretest.Node, reply *wire.Reply) {
	node.Answer(<-node.Requests, reply)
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
					node := wiretest.NewNode(1, 1)
					router, err := link.Connect(t.Context(), "a:1", link.Options{Open: node.Open})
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
							answer(node, wire.Fail(wire.Code_LOST, "the leader has changed"))
						case "tell":
							answer(node, (&wire.Verdict{Committed: true}).Reply())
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
