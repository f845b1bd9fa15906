package stm

import (
	"context"

	"github.com/mvtl/mvtl/internal/engine/txn"
)

// Watch runs fn as a [View] on the default [Runtime], and returns a channel that
// is closed once anything that fn read has been written. A change can then be a
// case of a select. To follow later changes too, call Watch again.
//
// A watch costs no goroutine, but it takes memory until the write or until ctx
// ends. When ctx ends, the watch is dropped and the channel stays open, so
// select on ctx.Done() as well. With an error, the channel is nil.
func Watch(ctx context.Context, fn func(Tx) error) (changed <-chan struct{}, err error) {
	return std.Watch(ctx, fn)
}

// Watch is the function [Watch], on rt.
func (rt *Runtime) Watch(ctx context.Context, fn func(Tx) error) (changed <-chan struct{}, err error) {
	need(ctx != nil, "Watch", "context")
	need(fn != nil, "Watch", "block")
	return rt.core().Watch(ctx, txn.AsBlock(fn))
}
