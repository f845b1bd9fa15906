package containers

// A queue's values are in numbered batches. Only the transaction that makes a batch
// adds to it, and the one that pops its last value deletes it. A consumer learns that
// the queue is empty from a missing batch. So consumers and producers read each
// other's records only then.

import (
	"encoding/binary"
	"errors"
	"slices"
)

// batchBytes is the size past which a transaction's values go in another batch.
const batchBytes = 2 << 10

// drainBatches is how many batches Drain fetches at once.
const drainBatches = 1024

// A Line says where a queue is.
type Line struct{ prefix, head, tail, closed string }

// NewLine returns the queue of that name.
func NewLine(name string) *Line {
	prefix := prefixOf('q', name)
	return &Line{prefix, prefix + "h", prefix + "t", prefix + "c"}
}

// A Queue is a Line in an attempt.
type Queue struct {
	*Line
	tx Tx
}

// In returns the queue as tx has it.
func (l *Line) In(tx Tx) Queue { return Queue{l, tx} }

func (l *Line) batchKey(n uint64) string {
	return l.prefix + string(binary.BigEndian.AppendUint64([]byte{'b'}, n))
}

// An end is the head or the tail.
type end struct {
	passed uint64 // values that have been popped, or pushed
	batch  uint64 // the next to pop from, or to make
	offset uint64 // bytes of that batch that have been popped
}

func (q Queue) end(key string) (e end) {
	readNumbers(q.tx, key, &e.passed, &e.batch, &e.offset)
	return e
}

func (q Queue) setEnd(key string, e end) { writeNumbers(q.tx, key, e.passed, e.batch, e.offset) }

// Push adds a value at the back, unless the queue is closed, and reports whether it did.
func (q Queue) Push(value []byte) bool {
	checkValue(q.tx, value)
	if q.tx.Fetch(q.tail, q.closed); q.Closed() {
		return false
	}
	tail := q.end(q.tail)
	var batch []byte
	if last := q.batchKey(tail.batch - 1); q.tx.Wrote(last) {
		batch = slices.Clip(q.tx.Read(last))
	}
	if batch == nil || len(batch)+len(value) > batchBytes {
		batch = []byte{format}
		tail.batch++
	}
	tail.passed++
	q.tx.Write(q.batchKey(tail.batch-1), appendBytes(batch, value))
	q.setEnd(q.tail, tail)
	return true
}

// rest returns what is left of the batch at the head, and whether there is one.
func (q Queue) rest(head end) (parser, bool) {
	p, exists := parse(q.tx, q.batchKey(head.batch))
	if exists {
		p.take(head.offset)
	}
	return p, exists
}

// Peek returns the value at the front, and whether there is one.
func (q Queue) Peek() ([]byte, bool) {
	if p, exists := q.rest(q.end(q.head)); exists {
		return p.bytes(), true
	}
	return nil, false
}

// Pop is Peek, and removes the value.
func (q Queue) Pop() ([]byte, bool) {
	head := q.end(q.head)
	p, exists := q.rest(head)
	if !exists {
		return nil, false
	}
	before := len(p.rest)
	value := p.bytes()
	head.passed, head.offset = head.passed+1, head.offset+uint64(before-len(p.rest))
	if !p.more() {
		q.tx.Write(q.batchKey(head.batch), nil)
		head.batch, head.offset = head.batch+1, 0
	}
	q.setEnd(q.head, head)
	return value, true
}

var errEnds = errors.New("its stored data is damaged: its ends do not agree with its values")

func (q Queue) ends() (head, tail end) {
	q.tx.Fetch(q.head, q.tail)
	if head, tail = q.end(q.head), q.end(q.tail); head.passed > tail.passed || head.batch > tail.batch {
		q.tx.Fail(errEnds)
	}
	return head, tail
}

// Len returns the number of values.
func (q Queue) Len() int {
	head, tail := q.ends()
	return int(tail.passed - head.passed)
}

// Drain removes all values, and returns them, front first.
func (q Queue) Drain() (values [][]byte) {
	head, tail := q.ends()
	for head.batch < tail.batch {
		keys := make([]string, min(tail.batch-head.batch, drainBatches))
		for i := range keys {
			keys[i] = q.batchKey(head.batch + uint64(i))
		}
		q.tx.Fetch(keys...)
		for _, key := range keys {
			p, exists := q.rest(head)
			if !exists {
				q.tx.Fail(errEnds)
			}
			for ; p.more(); head.passed++ {
				values = append(values, p.bytes())
			}
			q.tx.Write(key, nil)
			head.batch, head.offset = head.batch+1, 0
		}
		q.setEnd(q.head, head)
	}
	return values
}

// Closed reports whether the queue is closed.
func (q Queue) Closed() bool {
	_, closed := parse(q.tx, q.closed)
	return closed
}

// Close closes the queue.
func (q Queue) Close() { writeNumbers(q.tx, q.closed) }
