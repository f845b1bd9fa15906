package remote

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/mvtl/mvtl/remote/internal/containers"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/protocols"
)

// ErrClosed is wrapped in the error of a call that [Client.Close] came before
// or cut short. Nothing has been written then.
var ErrClosed = link.ErrClosed

// A Client is a connection to a cluster. It is safe for concurrent use, and
// batches the requests of its goroutines, so a process needs only one.
type Client struct {
	base   *protocol.Client
	driver protocol.Driver
	closed atomic.Bool
	close  sync.Once

	hints    *containers.Hints // for all its SortedMaps
	sweeping *sync.Map         // the names of those that are being swept in the background
}

// A DialOption configures a [Client]. The zero DialOption does nothing.
type DialOption struct{ apply func(*link.Options) }

// WithTLS connects with TLS. Nodes ask for a client certificate.
func WithTLS(config *tls.Config) DialOption {
	need(config != nil, "WithTLS", "configuration")
	return DialOption{func(o *link.Options) { o.TLS = config }}
}

// WithLogger has a clock that is past the cluster's bound reported to log
// instead of [slog.Default].
func WithLogger(log *slog.Logger) DialOption {
	need(log != nil, "WithLogger", "logger")
	return DialOption{func(o *link.Options) { o.Log = log }}
}

// Dial connects to a node, and learns of the others from it. addr is a HOST:PORT,
// or several of one cluster with commas between them. Dial tries them in order,
// and does not wait long for one before it tries the next as well. It fails as
// soon as all have. ctx is only for dialling.
func Dial(ctx context.Context, addr string, opts ...DialOption) (*Client, error) {
	need(ctx != nil, "Dial", "context")
	var options link.Options
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&options)
		}
	}
	router, err := link.Connect(ctx, addr, options)
	if err != nil {
		return nil, fmt.Errorf("remote: dialling: %w", err)
	}
	chosen, err := protocols.ByName(router.Cluster().Protocol)
	if err != nil {
		router.Close()
		return nil, fmt.Errorf("remote: the cluster has an %w", err)
	}
	c := &Client{base: protocol.NewClient(router), hints: new(containers.Hints), sweeping: new(sync.Map)}
	c.driver = chosen.Drive(c.base)
	return c, nil
}

// Close ends the connections. A call in progress fails with [ErrClosed], or
// with [ErrOutcomeUnknown] if it was committing. Closing twice does nothing.
func (c *Client) Close() error {
	c.closed.Store(true)
	c.close.Do(c.base.Close)
	return nil
}

// need panics for a nil argument.
func need(ok bool, function, argument string) {
	if !ok {
		panic("remote: " + function + " with a nil " + argument)
	}
}
