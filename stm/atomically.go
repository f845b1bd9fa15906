package stm

import (
	"context"

	"github.com/mvtl/mvtl/internal/engine/txn"
)

// ErrConflict is wrapped in the error of a call that used up the attempts that
// [WithMaxAttempts] allowed.
var ErrConflict = txn.ErrConflict

// Atomically runs fn as a transaction on the default [Runtime], and returns its
// result. If fn returns nil, all its writes take effect at once.
//
// If fn returns an error, panics or calls [runtime.Goexit], nothing is written.
// The error or panic reaches the caller unchanged, and only if it came of a
// state that really existed. That goes for panic(nil) too.
//
// fn runs on the caller's goroutine, again after each conflict. It should not
// call Atomically, [View], [Var.Load] or [Var.Store]: those are transactions of
// their own, and one that would wait while its caller holds locks panics.
func Atomically(fn func(Tx) error, opts ...Option) error { return std.Atomically(fn, opts...) }

// AtomicallyContext is [Atomically], but gives up with ctx.Err() if ctx ends
// before the commit. Nothing has been written then. It does not interrupt fn,
// except where fn waits for a lock.
func AtomicallyContext(ctx context.Context, fn func(Tx) error, opts ...Option) error {
	return std.AtomicallyContext(ctx, fn, opts...)
}

// View runs fn as a read-only transaction on the default [Runtime], at a
// snapshot that includes every call that has returned. It never conflicts and
// never holds up a writer, so fn runs once unless it calls [Tx.Retry], or is
// handed a variable that was made long after it began (see [NewVar]). Of the
// options, only [WithName] has an effect.
func View(fn func(Tx) error, opts ...Option) error { return std.View(fn, opts...) }

// ViewContext is [View], but gives up with ctx.Err() if ctx ends first.
func ViewContext(ctx context.Context, fn func(Tx) error, opts ...Option) error {
	return std.ViewContext(ctx, fn, opts...)
}

// Atomically is the function [Atomically], on rt.
func (rt *Runtime) Atomically(fn func(Tx) error, opts ...Option) error {
	return rt.run(fn, false, opts)
}

// AtomicallyContext is the function [AtomicallyContext], on rt.
func (rt *Runtime) AtomicallyContext(ctx context.Context, fn func(Tx) error, opts ...Option) error {
	need(ctx != nil, "AtomicallyContext", "context")
	return rt.runWith(ctx, fn, false, opts)
}

// View is the function [View], on rt.
func (rt *Runtime) View(fn func(Tx) error, opts ...Option) error {
	return rt.run(fn, true, opts)
}

// ViewContext is the function [ViewContext], on rt.
func (rt *Runtime) ViewContext(ctx context.Context, fn func(Tx) error, opts ...Option) error {
	need(ctx != nil, "ViewContext", "context")
	return rt.runWith(ctx, fn, true, opts)
}

func (rt *Runtime) run(fn func(Tx) error, readOnly bool, opts []Option) error {
	if len(opts) > 0 || fn == nil {
		return rt.runWith(context.Background(), fn, readOnly, opts)
	}
	return rt.core().Run(txn.AsBlock(fn), readOnly, nil)
}

func (rt *Runtime) runWith(ctx context.Context, fn func(Tx) error, readOnly bool, opts []Option) error {
	need(fn != nil, "a transaction", "block")
	options := txn.Options{Context: ctx}
	for i := range opts {
		options.Add((*txn.Option)(&opts[i]))
	}
	return rt.core().Run(txn.AsBlock(fn), readOnly, &options)
}
