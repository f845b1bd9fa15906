package engine

import (
	"context"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/policies"
)

type mode uint8

const (
	between mode = iota // no attempt is running
	optimistic
	viewing
	locking
)

// A fate says why an attempt cannot go on.
type fate uint8

const (
	running fate = iota
	conflicted
	retrying
	cancelled
)

// A Txn is the state of one call, across its attempts. It is reused, so a
// block holds it together with the generation of its attempt.
type Txn struct {
	_ padding

	// gen is even, and moves on when an attempt ends. It is odd while the
	// attempt is doomed, so that one comparison guards each operation.
	gen step.Uint64
	rt  *Runtime

	// A version that arrived by trusted can be read with no further check.
	trusted clock.Timestamp
	reads   readLog
	writes  cellLog[write]
	hooks   []func()
	nesting
	mode    mode
	fate    fate
	inBlock bool
	lane    int

	call
	fast   optimisticState
	view   viewState
	locker lockingState

	horizon   horizon
	waking    []sleeper // to wake once the latches are released
	overwrote []*Cell   // watched cells, to report once the latches are released
	spares    spares
	pin       *pin
	waiter    waiter
	parker    parker

	_ padding
}

// A call is the part of a Txn that lasts across attempts.
type call struct {
	ctx       context.Context // nil unless it can be cancelled
	options   Options
	optimist  policies.Optimist
	tally     *tally
	conflicts int     // in all
	streak    int     // since the last Retry
	size      int     // the most reads and writes of an attempt that conflicted
	cause     Counter // of the last conflict
	culprit   *Cell   // where it was, if anywhere
	age       age
}

type write struct {
	value Value
	scope uint64 // the innermost scope when it was written
}

func newTxn(rt *Runtime) *Txn {
	t := &Txn{rt: rt, pin: new(pin)}
	t.parker.cond.L = &t.parker.mu
	return t
}

// Gen returns the generation of the running attempt.
func (t *Txn) Gen() uint64 { return t.gen.Load() }

// Check panics unless the attempt gen is running and can go on.
func (t *Txn) Check(gen uint64) {
	if t == nil || t.gen.Load() != gen {
		t.refuse(gen)
	}
}

// Read returns the value of c.
func (t *Txn) Read(gen uint64, c *Cell) Value {
	t.Check(gen)
	if t.writes.filter&c.filterBit() != 0 {
		if i := t.writes.search(c); i >= 0 {
			return t.writes.entries[i].entry.value
		}
	}
	if c.owner.Load() != t.rt {
		t.claim(c)
	}
	seen := c.state()
	v, arrived := c.value(), clock.Timestamp(c.arrived.Load())
	if seen&writing == 0 && c.state() == seen && len(t.reads) < cap(t.reads) &&
		(arrived <= t.trusted || t.mode == optimistic && t.fewAndCurrent()) {
		t.reads = append(t.reads, read{c, seen})
		return v
	}
	return t.readSlowly(c)
}

func (t *Txn) readSlowly(c *Cell) Value {
	switch t.mode {
	case optimistic:
		return t.readNewest(c)
	case viewing:
		return t.readSnapshot(c)
	default:
		return t.readLocked(c)
	}
}

func (t *Txn) logRead(c *Cell, edition uint64) {
	if len(t.reads) == cap(t.reads) {
		t.reads = t.reads.makeRoom()
	}
	t.reads = append(t.reads, read{c, edition})
}

// Write sets the value of c.
func (t *Txn) Write(gen uint64, c *Cell, v Value) {
	t.Check(gen)
	if i := t.writes.find(c); i >= 0 {
		t.overwrite(i, v)
		return
	}
	if t.mode == viewing {
		panic(misuseSetInView)
	}
	if c.owner.Load() != t.rt {
		t.claim(c)
	}
	if t.mode == locking {
		t.writeLocks(c)
	}
	t.writes.add(c, write{v, t.scope})
}

// Draft returns the value that the attempt has written to c, if nothing can
// need it again once it is overwritten.
func (t *Txn) Draft(gen uint64, c *Cell) (Value, bool) {
	t.Check(gen)
	if i := t.writes.find(c); i >= 0 {
		w := &t.writes.entries[i].entry
		return w.value, w.scope >= t.scope
	}
	return Value{}, false
}

// OnCommit adds a hook.
func (t *Txn) OnCommit(gen uint64, f func()) {
	t.Check(gen)
	t.hooks = append(t.hooks, f)
}

// A signal is the panic that takes a doomed attempt out of its block.
type signal struct{}

func (signal) Error() string {
	return "stm: this panic ends an attempt that will be rerun; a block should not recover it"
}

// throw leaves the block. If the block recovers, its next operation throws
// again, and whatever it returns is ignored.
func (t *Txn) throw() {
	t.gen.Store(t.gen.Load() | 1)
	panic(signal{})
}

// conflict dooms the attempt. c is the cell at fault, or nil.
func (t *Txn) conflict(cause Counter, c *Cell) {
	t.fate, t.cause, t.culprit = conflicted, cause, c
	t.count(cause)
	t.report(cause, c)
}

// clearLogs forgets the last attempt, and lets go of all that it referred to.
func (t *Txn) clearLogs() {
	clear(t.reads)
	t.reads = t.reads[:0]
	if t.writes.filter != 0 {
		t.writes.reset()
	}
	if len(t.hooks) > 0 {
		clear(t.hooks)
		t.hooks = t.hooks[:0]
	}
	if t.scopes != 0 {
		t.nesting.reset()
	}
}

const largeLog = 4096

// trim readies t for another call, and reports whether it keeps large logs.
// It keeps them only while they are put to use.
func (t *Txn) trim() (large bool) {
	used := len(t.reads) + len(t.writes.entries) + len(t.hooks)
	room := cap(t.reads) + cap(t.writes.entries) + cap(t.hooks) + cap(t.undo) + cap(t.locker.held.entries)
	t.clearLogs()
	t.call = call{}
	if room > largeLog && used < room/16 {
		t.reads, t.writes, t.hooks, t.undo = nil, cellLog[write]{}, nil, nil
		t.locker.held = cellLog[holding]{}
		return false
	}
	return room > largeLog
}
