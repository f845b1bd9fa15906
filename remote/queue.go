package remote

import (
	"fmt"
	"reflect"

	"github.com/mvtl/mvtl/remote/internal/containers"
	"github.com/mvtl/mvtl/stm"
)

// A Queue is a first-in, first-out queue on the cluster, with no bound. It has the
// methods of collections.Queue, and blocks and closes as a channel does. Make one
// with [NewQueue].
//
// Producers conflict with each other, and so do consumers, since they must agree
// on an order. A producer and a consumer conflict only when the queue is empty.
type Queue[T any] struct {
	collection[T]
	line *containers.Line
}

// NewQueue returns the queue of that name. Clients that give the same name share
// the contents, and a queue that was never used is empty and open. The names of
// queues, those of maps and the keys of variables are apart.
//
// NewQueue is cheap and sends nothing. Values are stored as those of a [Var] are.
// The queue is for c's transactions only.
func NewQueue[T any](c *Client, name string, opts ...VarOption) *Queue[T] {
	return &Queue[T]{newCollection[T](c, "Queue", name, opts), containers.NewLine(name)}
}

// Push adds value at the back. It panics if the queue is closed.
func (q *Queue[T]) Push(tx stm.Tx, value T) {
	if r := q.in(tx); !q.line.In(r).Push(q.encode(r, value)) {
		panic("remote: push to a closed Queue")
	}
}

// TryPush is Push, and returns true, since the queue is never full.
func (q *Queue[T]) TryPush(tx stm.Tx, value T) bool {
	q.Push(tx, value)
	return true
}

// Pop removes and returns the value at the front. While the queue is empty and
// open it waits, by Retry. Once it is empty and closed, ok is false.
func (q *Queue[T]) Pop(tx stm.Tx) (value T, ok bool) {
	if value, ok = q.TryPop(tx); !ok && !q.Closed(tx) {
		tx.Retry()
	}
	return value, ok
}

// TryPop is Pop without the wait: if the queue is empty, ok is false.
func (q *Queue[T]) TryPop(tx stm.Tx) (value T, ok bool) { return q.front(tx, containers.Queue.Pop) }

// Peek returns the value at the front and leaves it there. It does not wait: if
// the queue is empty, ok is false.
func (q *Queue[T]) Peek(tx stm.Tx) (value T, ok bool) { return q.front(tx, containers.Queue.Peek) }

func (q *Queue[T]) front(tx stm.Tx, get func(containers.Queue) ([]byte, bool)) (value T, ok bool) {
	r := q.in(tx)
	data, ok := get(q.line.In(r))
	if ok {
		value = q.decode(r, data)
	}
	return value, ok
}

// Drain removes all values and returns them, front first. It does not wait: if
// the queue is empty, it returns nil. It conflicts with producers and consumers.
//
// The limit on a transaction's size lets it take what some 6,000 transactions have
// pushed. Empty a longer queue with TryPop, in several transactions.
func (q *Queue[T]) Drain(tx stm.Tx) (values []T) {
	r := q.in(tx)
	for _, data := range q.line.In(r).Drain() {
		values = append(values, q.decode(r, data))
	}
	return values
}

// Len returns the number of values. It conflicts with producers and consumers.
func (q *Queue[T]) Len(tx stm.Tx) int { return q.line.In(q.in(tx)).Len() }

// Close ends the pushing, for all clients and for good. Values in the queue can
// still be popped. It panics if the queue is already closed.
func (q *Queue[T]) Close(tx stm.Tx) {
	if q.Closed(tx) {
		panic("remote: close of a closed Queue")
	}
	q.line.In(q.in(tx)).Close()
}

// Closed reports whether the queue is closed. The answer holds for the whole
// transaction, so it can guard a Push or a Close.
func (q *Queue[T]) Closed(tx stm.Tx) bool { return q.line.In(q.in(tx)).Closed() }

func (q *Queue[T]) decode(r *records, data []byte) T {
	value, err := q.codec.Unmarshal(data)
	if err != nil {
		r.Fail(fmt.Errorf("a value does not decode as %v: %w", reflect.TypeFor[T](), err))
	}
	return value
}
