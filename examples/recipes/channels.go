package recipes

import (
	"context"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

// FromChannel moves values from ch to q until ch is closed. If ctx ends or q is
// closed first, held has the value, if any, that it took and could not deliver.
func FromChannel[T any](ctx context.Context, ch <-chan T, q *collections.Queue[T]) (held []T, err error) {
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case value, ok := <-ch:
			if !ok {
				return nil, nil
			}
			err := stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
				if q.Closed(tx) {
					return ErrClosed
				}
				q.Push(tx, value)
				return nil
			})
			if err != nil {
				return []T{value}, err
			}
		}
	}
}

// ToChannel moves values from q to ch until q is closed and empty. If ctx ends
// first, held has the value, if any, that it took and could not deliver.
func ToChannel[T any](ctx context.Context, q *collections.Queue[T], ch chan<- T) (held []T, err error) {
	for {
		var value T
		var ok bool
		err := stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
			value, ok = q.Pop(tx)
			return nil
		})
		if err != nil || !ok {
			return nil, err
		}
		select {
		case ch <- value:
		case <-ctx.Done():
			return []T{value}, ctx.Err()
		}
	}
}
