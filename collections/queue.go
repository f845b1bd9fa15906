package collections

import (
	"fmt"
	"sync"

	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/stm"
)

const segmentLen = 32

// A Queue is a transactional first-in, first-out queue that blocks and closes as
// a channel does. The zero value is an empty Queue with no bound.
//
// Producers conflict with each other, and so do consumers, since they must agree
// on an order. A producer and a consumer conflict only when the queue is empty,
// or is within a sixteenth of its capacity. Every operation but Drain takes
// constant time. Memory follows the length, not the capacity.
//
// Calls that wait for a value, or for room, are woken one at a time, in the
// order in which they began to wait.
type Queue[T any] struct {
	// A consumer learns that the queue is empty from the slot at the head, and
	// a producer that it is full from limit. Neither reads the other's end.
	head, tail      queueEnd[T]
	closed          stm.Var[bool]
	first           segment[T]
	filled, drained wait.Gate // where consumers and producers wait, so that a commit wakes one
	limit           *limit    // nil if there is no bound
	spares          sync.Pool // segments that the head has passed
}

// A segment holds segmentLen consecutive positions. A consumer clears each slot
// and link that it passes. Otherwise an old snapshot, through its head, would
// keep everything that was pushed after it.
type segment[T any] struct {
	slots [segmentLen]stm.Var[*T] // nil if empty
	next  stm.Var[*segment[T]]    // set with the last slot; in a spare, the segment itself
}

type queueEnd[T any] struct {
	position stm.Var[uint64]      // how many values have passed this end
	segment  stm.Var[*segment[T]] // the one that holds position, once past Queue.first
}

// NewQueue returns an empty Queue with no bound.
func NewQueue[T any]() *Queue[T] { return new(Queue[T]) }

// NewBoundedQueue returns an empty Queue that holds at most capacity values. It
// panics if capacity is less than 1: a transaction cannot hand a value to
// another one that has not committed, so there is no unbuffered Queue.
func NewBoundedQueue[T any](capacity int) *Queue[T] {
	if capacity < 1 {
		panic(fmt.Sprintf("collections: NewBoundedQueue with capacity %d: it must be at least 1", capacity))
	}
	return &Queue[T]{limit: newLimit(uint64(capacity))}
}

// Push adds value at the back. While the queue is full it waits, by Retry. It
// panics if the queue is closed, or is closed during the wait.
func (q *Queue[T]) Push(tx stm.Tx, value T) {
	if !q.TryPush(tx, value) {
		tx.Retry()
	}
}

// TryPush adds value at the back unless the queue is full, and reports whether
// it did. It panics if the queue is closed.
func (q *Queue[T]) TryPush(tx stm.Tx, value T) bool {
	if q.closed.Get(tx) {
		panic("collections: push to a closed Queue")
	}
	start := txn.Handle(tx).Bookmark()
	position, seg := q.locate(tx, &q.tail)
	if q.limit != nil && !q.limit.admits(tx, position, &q.head.position) {
		txn.Handle(tx).StopAt(&q.drained, start)
		return false
	}
	seg.slots[position%segmentLen].Set(tx, new(value))
	position++
	q.tail.position.Set(tx, position)
	if position%segmentLen == 0 {
		next := q.emptySegment(tx)
		seg.next.Set(tx, next)
		q.tail.segment.Set(tx, next)
	}
	return true
}

// Pop removes and returns the value at the front. While the queue is empty and
// open it waits, by Retry. Once it is empty and closed, ok is false.
func (q *Queue[T]) Pop(tx stm.Tx) (value T, ok bool) {
	value, ok = q.TryPop(tx)
	if !ok && !q.closed.Get(tx) {
		tx.Retry()
	}
	return value, ok
}

// TryPop is Pop without the wait: if the queue is empty, ok is false. To empty
// the queue, use Drain: a loop of TryPop may never catch up with a producer.
func (q *Queue[T]) TryPop(tx stm.Tx) (value T, ok bool) {
	start := txn.Handle(tx).Bookmark()
	position, seg := q.locate(tx, &q.head)
	slot := &seg.slots[position%segmentLen]
	front := slot.Get(tx)
	if front == nil {
		txn.Handle(tx).StopAt(&q.filled, start)
		return value, false
	}
	slot.Set(tx, nil)
	position++
	q.head.position.Set(tx, position)
	if position%segmentLen == 0 {
		q.head.segment.Set(tx, seg.next.Get(tx))
		seg.next.Set(tx, seg)
		tx.OnCommit(func() { q.spares.Put(seg) })
	}
	if q.limit != nil {
		q.limit.reached(tx, position)
	}
	return *front, true
}

// Peek returns the value at the front and leaves it there. It does not wait: if
// the queue is empty, ok is false.
func (q *Queue[T]) Peek(tx stm.Tx) (value T, ok bool) {
	position, seg := q.locate(tx, &q.head)
	if front := seg.slots[position%segmentLen].Get(tx); front != nil {
		return *front, true
	}
	return value, false
}

// Drain removes all values and returns them, front first. It does not wait: if
// the queue is empty, it returns nil. It conflicts with producers and consumers.
func (q *Queue[T]) Drain(tx stm.Tx) []T {
	// Reading the tail first fixes the end. Popping until the queue is empty
	// would never catch up with a faster producer.
	n := q.Len(tx)
	if n == 0 {
		return nil
	}
	values := make([]T, n)
	for i := range values {
		values[i], _ = q.TryPop(tx)
	}
	return values
}

// Len returns the number of values. It conflicts with producers and consumers.
func (q *Queue[T]) Len(tx stm.Tx) int {
	join(tx, &q.tail.position, &q.closed)
	return int(q.tail.position.Get(tx) - q.head.position.Get(tx))
}

// Close ends the pushing. Values in the queue can still be popped. It panics if
// the queue is already closed. It conflicts with producers, and with a Pop that
// finds the queue empty.
func (q *Queue[T]) Close(tx stm.Tx) {
	if q.closed.Get(tx) {
		panic("collections: close of a closed Queue")
	}
	q.closed.Set(tx, true)
}

// Closed reports whether the queue is closed. Unlike with a channel, the answer
// holds for the whole transaction, so it can guard a Push or a Close.
func (q *Queue[T]) Closed(tx stm.Tx) bool { return q.closed.Get(tx) }

func (q *Queue[T]) locate(tx stm.Tx, end *queueEnd[T]) (uint64, *segment[T]) {
	join(tx, &end.position, &q.closed)
	position := end.position.Get(tx)
	if position < segmentLen {
		return position, &q.first
	}
	return position, end.segment.Get(tx)
}

// emptySegment returns a segment for the tail. The pool only suggests one: tx may
// commit at a time before the head left it, so the variable has to say it is spare.
func (q *Queue[T]) emptySegment(tx stm.Tx) *segment[T] {
	if seg, ok := q.spares.Get().(*segment[T]); ok && seg.next.Get(tx) == seg {
		seg.next.Set(tx, nil)
		return seg
	}
	return new(segment[T])
}
