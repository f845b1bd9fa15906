package stm

import "context"

// AtomicallyValue is [AtomicallyContext] for a block that has a result. With an
// error, the result is the zero of T.
func AtomicallyValue[T any](ctx context.Context, fn func(Tx) (T, error), opts ...Option) (T, error) {
	return runForValue(ctx, "AtomicallyValue", fn, false, opts)
}

// ViewValue is [ViewContext] for a block that has a result. With an error, the
// result is the zero of T.
func ViewValue[T any](ctx context.Context, fn func(Tx) (T, error), opts ...Option) (T, error) {
	return runForValue(ctx, "ViewValue", fn, true, opts)
}

func runForValue[T any](ctx context.Context, name string, fn func(Tx) (T, error), readOnly bool, opts []Option) (T, error) {
	need(ctx != nil, name, "context")
	need(fn != nil, name, "block")
	var result, zero T
	if err := std.runWith(ctx, func(tx Tx) (err error) {
		result, err = fn(tx)
		return err
	}, readOnly, opts); err != nil {
		return zero, err
	}
	return result, nil
}
