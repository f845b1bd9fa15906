package history

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
)

// A Recorder builds a [History] from concurrent clients. Real time is a shared
// counter, so the order of calls does not depend on any clock.
type Recorder struct {
	now     atomic.Int64
	initial []Value

	mu      sync.Mutex
	clients []*Client
}

// NewRecorder returns a recorder for variables that hold the given values.
func NewRecorder(initial []Value) *Recorder {
	return &Recorder{initial: slices.Clone(initial)}
}

// Client adds a client. It is safe for concurrent use.
func (r *Recorder) Client() *Client {
	r.mu.Lock()
	defer r.mu.Unlock()
	c := &Client{now: &r.now, id: len(r.clients)}
	r.clients = append(r.clients, c)
	return c
}

// History returns what was recorded. Every call must have returned.
func (r *Recorder) History() History {
	r.mu.Lock()
	defer r.mu.Unlock()
	parts := make([][]Txn, len(r.clients))
	for i, c := range r.clients {
		parts[i] = c.txns
	}
	return History{Initial: r.initial, Txns: slices.Concat(parts...)}
}

// A Client records one call at a time: Call, then Attempt and the operations
// for each run of the block, then Return. It is not safe for concurrent use.
type Client struct {
	now  *atomic.Int64
	id   int
	txns []Txn

	label   string
	call    int64
	effect  int64 // or zero
	running bool  // an attempt is open
	ops     []Op  // ops[first:] belong to the open attempt
	first   int
	writes  int // in force in the open attempt
}

// opChunk is how many operations share an allocation.
const opChunk = 512

// Call must come before the call begins.
func (c *Client) Call(label string) {
	c.label, c.call, c.effect = label, c.now.Add(1), 0
}

// Attempt starts a run of the block. The call's previous run, if any, was aborted.
func (c *Client) Attempt() {
	c.Return(Aborted)
	c.running = true
}

// TookEffect ends the call in real time, though its reads are still to come.
func (c *Client) TookEffect() { c.effect = c.now.Add(1) }

// Read records that key was seen to hold value.
func (c *Client) Read(key Key, value Value) {
	c.add(Op{Read, key, value})
}

// Write records that key was set to value.
func (c *Client) Write(key Key, value Value) {
	c.add(Op{Write, key, value})
	c.writes++
}

// Mark returns a point in the attempt for Undo.
func (c *Client) Mark() int { return c.writes }

// Undo records that the writes since mark were taken back. The reads still count.
func (c *Client) Undo(mark int) {
	if mark != c.writes {
		c.add(Op{Kind: Undo, Value: Value(mark)})
		c.writes = mark
	}
}

// Return must come after the call returns. The outcome is that of the last
// attempt; a call that made none leaves no record.
func (c *Client) Return(outcome Outcome) {
	if !c.running {
		return
	}
	c.txns = append(c.txns, Txn{
		Client: c.id, Label: c.label, Call: c.call, Return: cmp.Or(c.effect, c.now.Add(1)),
		Outcome: outcome, Ops: slices.Clip(c.ops[c.first:]), ReadsLater: c.effect != 0,
	})
	c.running, c.first, c.writes = false, len(c.ops), 0
}

func (c *Client) add(op Op) {
	if len(c.ops) == cap(c.ops) {
		open := c.ops[c.first:]
		c.ops, c.first = append(make([]Op, 0, opChunk+2*len(open)), open...), 0
	}
	c.ops = append(c.ops, op)
}
