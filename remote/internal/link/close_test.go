package link

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/remote/internal/wiretest"
)

func TestNoCallOutlastsClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := wiretest.NewNode(1, 2)
		r, err := Connect(t.Context(), "a:1", Options{Open: node.Open})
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
		node.Answer(<-node.Requests, &wire.Reply{Code: wire.Code_NOT_LEADER})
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
