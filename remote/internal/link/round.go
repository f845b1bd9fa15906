package link

import (
	"context"
	"errors"
	"fmt"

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
	_, err := r.await(ctx, calls, len(calls))
	return err
}

// First makes the calls at once, and waits for one.
func (r *Router) First(ctx context.Context, calls ...*Call) (*wire.Reply, error) {
	return r.await(ctx, calls, 1)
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

func (r *Router) await(ctx context.Context, calls []*Call, wanted int) (last *wire.Reply, err error) {
	replies := make(chan *wire.Reply, len(calls))
	done := func(c *Call) { replies <- c.Reply }
	for _, c := range calls {
		c.Done = done
		r.Start(c)
	}
	got := 0
	for ; got < wanted && err == nil; got++ {
		select {
		case last = <-replies:
			err = Failure(last)
		case <-ctx.Done():
			return nil, r.abandon(ctx, calls)
		case <-r.ctx.Done():
			return nil, ErrClosed
		}
	}
	if got < len(calls) {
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
