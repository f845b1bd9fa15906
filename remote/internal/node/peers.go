package node

// How a node calls partitions, its own included.

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A host is a Node as a [protocol.Host].
type host struct{ n *Node }

func (h host) Partitions() int { return len(h.n.partitions) }
func (h host) Now() time.Time  { return h.n.cfg.Wall() }

func (h host) Settings() protocol.Settings {
	settings := h.n.cfg.Settings
	settings.ShortRetention = time.Duration(h.n.retention.cut.Load())
	return settings
}

func (h host) Call(partition int, request *wire.Request, done func(*wire.Reply)) (cancel func()) {
	c := &peerCall{router: h.n.router, partition: partition, request: request, done: done}
	c.start()
	return c.cancel
}

// A peerCall is repeated until it is answered. Nodes ask each other only for
// what is safe to repeat.
type peerCall struct {
	router    *link.Router
	partition int
	request   *wire.Request
	done      func(*wire.Reply)

	mu        sync.Mutex
	call      *link.Call
	cancelled bool
}

func (c *peerCall) start() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.cancelled {
		c.call = &link.Call{Partition: c.partition, Request: c.request, Done: c.finish}
		c.router.Start(c.call)
	}
}

func (c *peerCall) finish(call *link.Call) {
	switch code := call.Reply.Code; {
	case call.Reply == link.Closed:
	case code == wire.Code_LOST || code == wire.Code_REFUSED:
		time.AfterFunc(protocol.TickEvery, c.start)
	default:
		c.done(call.Reply)
	}
}

func (c *peerCall) cancel() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cancelled = true; c.call != nil {
		c.router.Cancel(c.call)
	}
}

// Open is a [link.Options.Open] for a client in the node's own process.
func (n *Node) Open(ctx context.Context, _ string) (wire.Stream, error) { return n.pipe(ctx), nil }

// pipe returns a stream to the node itself that does not go through gRPC.
func (n *Node) pipe(ctx context.Context) wire.Stream {
	ctx, cancel := context.WithCancel(ctx)
	requests, replies := make(chan *wire.Batch, 1), make(chan *wire.Batch, 1)
	go func() {
		defer cancel()
		_ = n.exchange(pipeEnd{ctx, requests, replies}, "this node")
	}()
	return pipeEnd{ctx, replies, requests}
}

type pipeEnd struct {
	ctx     context.Context
	in, out chan *wire.Batch
}

func (p pipeEnd) Send(b *wire.Batch) error {
	select {
	case p.out <- b:
		return nil
	case <-p.ctx.Done():
		return io.ErrClosedPipe
	}
}

func (p pipeEnd) Recv() (*wire.Batch, error) {
	select {
	case b, open := <-p.in:
		if !open {
			return nil, io.EOF
		}
		return b, nil
	case <-p.ctx.Done():
		return nil, io.ErrClosedPipe
	}
}

func (p pipeEnd) CloseSend() error {
	close(p.out)
	return nil
}
