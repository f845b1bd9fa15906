package txn

// Attempts on variables that live in other processes. The engine keeps what a
// block can tell apart: handles, nesting, hooks and the ways out. A Host does
// the reading, writing and committing.

import (
	"context"
	"sync"

	"github.com/mvtl/mvtl/internal/engine/variable"
)

// A Host runs one attempt. If Read or Write reports false, the attempt is doomed.
type Host interface {
	Read(b variable.Binding) (variable.Value, bool)
	Write(b variable.Binding, v variable.Value) bool

	// Undo takes back the writes since Mark returned mark.
	Mark() int
	Undo(mark int)

	// End is called once, however the block ends. It reports whether the
	// block's outcome may reach the caller.
	End(how Ending) bool
}

// An Ending says how a block ended.
type Ending uint8

// The endings.
const (
	Returned Ending = iota // with nil
	Failed                 // with its own error, panic or Goexit
	Retried
	Doomed // by its Host
)

// hosting has the hosted Txns, and no cell, so that no access takes a fast path.
var hosting Runtime

var hostedTxns = sync.Pool{New: func() any { return newTxn(&hosting) }}

// RunHosted runs block once. If its outcome stands, it runs the hooks too.
func RunHosted(ctx context.Context, host Host, readOnly bool, block Block) (stands bool, err error) {
	t := hostedTxns.Get().(*Txn)
	defer func() {
		t.clearLogs()
		t.host, t.ctx = nil, nil
		if !t.large {
			hostedTxns.Put(t)
		}
	}()
	t.host, t.mode, t.fate, t.readOnly = host, hosted, running, readOnly
	if ctx.Done() != nil {
		t.ctx = ctx
	}
	if stands, err = t.attemptHosted(block); stands && err == nil {
		runHooks(t.hooks)
	}
	return stands, err
}

func (t *Txn) attemptHosted(block Block) (stands bool, err error) {
	returned := false
	defer func() {
		t.revokeHandle()
		switch {
		case t.fate == retrying:
			stands = t.host.End(Retried)
		case t.fate != running:
			stands = t.host.End(Doomed)
		case returned && err == nil:
			stands = t.host.End(Returned)
		default:
			stands = t.host.End(Failed)
		}
		if !stands && !returned {
			_ = recover()
		}
	}()
	err = block(Handle{t, t.guard()})
	returned = true
	return false, err
}

// Host returns the host of a running attempt, or nil if it has none.
func (h Handle) Host() Host {
	h.Check()
	return h.txn.host
}

// Visit has read do a read of c for the attempt's host, in place of [Get].
func (h Handle) Visit(c *variable.Cell, read func(variable.Binding) bool) {
	h.Check()
	t := h.txn
	t.logRead(c, 0) // so that Retry knows that something could wake it
	t.carryOn(read(mustBinding(c)))
}

// Alter has write do a write of c for the attempt's host, in place of [Set].
func (h Handle) Alter(c *variable.Cell, write func(variable.Binding) bool) {
	h.Check()
	if h.txn.readOnly {
		panic(misuseSetInView)
	}
	h.txn.carryOn(write(mustBinding(c)))
}

func (t *Txn) readHosted(c *variable.Cell) (v variable.Value) {
	Handle{t, t.guard()}.Visit(c, func(b variable.Binding) (ok bool) {
		v, ok = t.host.Read(b)
		return ok
	})
	return v
}

func (t *Txn) writeHosted(c *variable.Cell, v variable.Value) {
	Handle{t, t.guard()}.Alter(c, func(b variable.Binding) bool { return t.host.Write(b, v) })
}

func (t *Txn) carryOn(ok bool) {
	if !ok {
		t.fate = conflicted
		t.throw()
	}
}

func mustBinding(c *variable.Cell) variable.Binding {
	b := c.Binding()
	if b == nil {
		panic(misuseLocalVar)
	}
	return b
}

func refuseIfBound(c *variable.Cell, use string) {
	if b := c.Binding(); b != nil {
		panic("stm: remote Var " + b.String() + " in " + use + ": use its Client's Atomically or View")
	}
}
