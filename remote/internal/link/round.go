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
	_, err := r.await(ctx, calls, len(calls))
	return err
}

// First makes the calls at once, and waits for one.
func (r *Router) First(ctx context.Context, calls ...*Call) (*wire.Reply, error) {
	if len(calls) > 0 {
		return r.await(ctx, calls, 1)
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

// A gathering is the replies to a round. It wakes its goroutine only once.
type gathering struct {
	wanted atomic.Int32
	last   chan *wire.Reply
}

func (g *gathering) add(c *Call) {
	if c.Reply.Code != wire.Code_OK || g.wanted.Add(-1) == 0 {
		select {
		case g.last <- c.Reply:
		default:
		}
	}
}

func (r *Router) await(ctx context.Context, calls []*Call, wanted int) (last *wire.Reply, err error) {
	g := &gathering{last: make(chan *wire.Reply, 1)}
	g.wanted.Store(int32(wanted))
	done := g.add
	for _, c := range calls {
		c.Done = done
	}
	r.Start(calls...)
	select {
	case last = <-g.last:
	case <-ctx.Done():
		return nil, r.abandon(ctx, calls)
	}
	if err = Failure(last); len(calls) > 1 && (err != nil || wanted < len(calls)) {
		for _, c := range calls {
			r.Cancel(c)
		}
	}
	return last, err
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
