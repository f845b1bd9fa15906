package link

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// ErrClosed is the error of a call on a Router that was closed.
var ErrClosed = errors.New("the client is closed")

// Closed is the reply to such a call.
var Closed = wire.Fail(wire.Code_REFUSED, "%v", ErrClosed)

// A ReplyError is a reply that is not OK.
type ReplyError struct{ *wire.Reply }

func (e ReplyError) Error() string { return e.Detail }

// Failure returns reply as an error, or nil if it is OK.
func Failure(reply *wire.Reply) error {
	switch {
	case reply == Closed:
		return ErrClosed
	case reply.Code != wire.Code_OK:
		return ReplyError{reply}
	}
	return nil
}

// Code returns the code of the reply behind err, or OK if there is none.
func Code(err error) wire.Code {
	e, _ := errors.AsType[ReplyError](err)
	return e.GetCode()
}

// Round makes the calls at once, and waits until all succeed or one fails.
func (r *Router) Round(ctx context.Context, calls ...*Call) error {
	if len(calls) == 0 {
		return nil
	}
	return r.Launch(calls...).Wait(ctx)
}

// First makes the calls at once, and waits for one.
func (r *Router) First(ctx context.Context, calls ...*Call) (*wire.Reply, error) {
	if len(calls) > 0 {
		g := r.launch(calls, 1)
		if len(calls) > 1 {
			defer g.Cancel()
		}
		return g.await(ctx)
	}
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-r.ctx.Done():
		return nil, ErrClosed
	}
}

// Ask makes one call, and repeats it if its reply is lost.
func (r *Router) Ask(ctx context.Context, partition int, request *wire.Request) (*wire.Reply, error) {
	for {
		reply, err := r.First(ctx, &Call{Partition: partition, Request: request})
		if Code(err) != wire.Code_LOST {
			return reply, err
		}
	}
}

// A Gathering is the replies to a round. It wakes its goroutine only once.
type Gathering struct {
	router *Router
	calls  []*Call
	wanted atomic.Int32
	last   chan *wire.Reply
}

// Launch is the first half of [Router.Round]. Wait or Cancel must follow.
func (r *Router) Launch(calls ...*Call) *Gathering { return r.launch(calls, len(calls)) }

func (r *Router) launch(calls []*Call, wanted int) *Gathering {
	g := &Gathering{router: r, calls: calls, last: make(chan *wire.Reply, 1)}
	g.wanted.Store(int32(wanted))
	done := g.add
	for _, c := range calls {
		c.Done = done
	}
	r.Start(calls...)
	return g
}

func (g *Gathering) add(c *Call) {
	if c.Reply.Code != wire.Code_OK || g.wanted.Add(-1) == 0 {
		select {
		case g.last <- c.Reply:
		default:
		}
	}
}

// Wait is the second half of [Router.Round].
func (g *Gathering) Wait(ctx context.Context) error {
	if len(g.calls) == 0 {
		return nil
	}
	_, err := g.await(ctx)
	if err != nil && len(g.calls) > 1 {
		g.Cancel()
	}
	return err
}

func (g *Gathering) await(ctx context.Context) (*wire.Reply, error) {
	select {
	case last := <-g.last:
		return last, Failure(last)
	case <-ctx.Done():
		return nil, g.router.abandon(ctx, g.calls)
	}
}

// Cancel gives up on the calls that have not been answered.
func (g *Gathering) Cancel() {
	for _, c := range g.calls {
		g.router.Cancel(c)
	}
}

func (r *Router) abandon(ctx context.Context, calls []*Call) error {
	unsent := false
	for _, c := range calls {
		unsent = r.Cancel(c) || unsent
	}
	if unsent {
		return r.Unreachable(ctx)
	}
	return ctx.Err()
}

// Unreachable returns ctx's error, with the reason why a call was never sent.
func (r *Router) Unreachable(ctx context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.trouble == nil {
		return ctx.Err()
	}
	return fmt.Errorf("%w while waiting for a node: %s", ctx.Err(), r.trouble.Error())
}
