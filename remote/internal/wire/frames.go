package wire

import (
	"errors"
	"iter"
	"runtime"
	"slices"
	"sync"

	"google.golang.org/protobuf/encoding/protowire"
)

// A Message has the generated methods that encode and decode with no reflection.
type Message interface {
	SizeVT() int
	MarshalToSizedBufferVT([]byte) (int, error)
	UnmarshalVT([]byte) error
}

// Append appends the encoding of m, which has that size, to b.
func Append(b []byte, m Message, size int) []byte {
	b = slices.Grow(b, size)[:len(b)+size]
	_, _ = m.MarshalToSizedBufferVT(b) // the generated code has no way to fail
	return b
}

// A Stream is one end of an exchange of batches.
type Stream interface {
	Send(*Batch) error
	Recv() (*Batch, error)
}

// Frames yields the messages of a batch, still encoded. An error ends it.
func Frames(b *Batch) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		for rest := b.Frames; len(rest) > 0; {
			frame, n := protowire.ConsumeBytes(rest)
			if n < 0 {
				yield(nil, errors.New("a batch ends in the middle of a message"))
				return
			}
			if rest = rest[n:]; !yield(frame, nil) {
				return
			}
		}
	}
}

// An Outbox gathers messages from many goroutines into batches. Whatever comes
// while one batch is being sent goes into the next.
type Outbox struct {
	mu      sync.Mutex
	changed sync.Cond
	batches [][]byte
	size    int
	usual   int // room for a batch like the last
	due     bool
	corked  bool
	closed  bool
}

// NewOutbox returns an empty Outbox.
func NewOutbox() *Outbox {
	o := new(Outbox)
	o.changed.L = &o.mu
	return o
}

// Put queues m, and returns the bytes that are queued. If it is not urgent, it
// waits for a message that is.
func (o *Outbox) Put(m Message, urgent bool) int {
	size := m.SizeVT()
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return 0
	}
	if n := len(o.batches); n == 0 || len(o.batches[n-1])+size > PageSize {
		o.batches = append(o.batches, make([]byte, 0, max(size+8, o.usual)))
	}
	last := &o.batches[len(o.batches)-1]
	*last = Append(protowire.AppendVarint(*last, uint64(size)), m, size)
	o.size += size
	if o.due = o.due || urgent; o.ready() {
		o.changed.Broadcast()
	}
	return o.size
}

func (o *Outbox) ready() bool { return o.closed || o.due && (!o.corked || o.size > corkedBytes) }

// corkedBytes is enough to be worth a write by itself.
const corkedBytes = 32 << 10

// Cork holds a small batch back until Uncork, since more is about to be put.
func (o *Outbox) Cork() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.corked = true
}

// Uncork undoes Cork.
func (o *Outbox) Uncork() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.corked = false; o.ready() {
		o.changed.Broadcast()
	}
}

// AwaitRoom waits until at most size bytes are queued, or the Outbox is closed.
func (o *Outbox) AwaitRoom(size int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.size > size && !o.closed {
		o.changed.Wait()
	}
}

// Close refuses further messages. Those queued are still sent.
func (o *Outbox) Close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	o.changed.Broadcast()
}

// Pump sends batches until the Outbox is closed and empty, or the stream fails.
func (o *Outbox) Pump(s Stream) error {
	defer o.Close()
	for {
		batches := o.take()
		if len(batches) == 0 {
			return nil
		}
		for _, frames := range batches {
			if err := s.Send(&Batch{Frames: frames}); err != nil {
				return err
			}
		}
	}
}

func (o *Outbox) take() [][]byte {
	o.mu.Lock()
	for !o.ready() {
		o.changed.Wait()
	}
	o.mu.Unlock()
	// One batch of replies wakes many goroutines. Let them all add theirs.
	runtime.Gosched()

	o.mu.Lock()
	defer o.mu.Unlock()
	batches := o.batches
	o.batches, o.size, o.usual, o.due = nil, 0, min(2*o.size, 32<<10), false
	o.changed.Broadcast()
	return batches
}
