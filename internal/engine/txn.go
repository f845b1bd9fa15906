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
	hosted
)

// A fate says why an attempt cannot go on.
type fate uint8

const (
	running fate = iota
	conflicted
	retrying
	cancelled
)

// A Txn is the state of one call, across its attempts. It is reused.
type Txn struct {
	_ padding

	// What other goroutines read. The status changes twice a call, and the pin
	// only when it is used, so each has its own line.
	pin    pin
	_      [64]byte
	status step.Uint64 // see pool.go

	rt      *Runtime
	trusted clock.Timestamp // a version that arrived by then needs no further check
	// Up to this many writes need no lock and no place in the log's index.
	quickWrites int

	reads  readLog
	writes cellLog[write]
	hooks  []func()
	nesting
	mode     mode
	fate     fate
	readOnly bool
	inBlock  bool
	large    bool   // it holds more memory than an idle Txn should
	ending   uint64 // what the end of the call adds to status
	lane     int
	pinHeat  int // optimistic attempts until the pin is no longer warm

	call
	fast   optimisticState
	view   viewState
	locker lockingState
	host   Host

	horizon   horizon
	waking    []sleeper // to wake once the latches are released
	overwrote []*Cell   // watched cells, to report then too
	spares    spares
	waiter    waiter
	parker    parker

	// The logs start here, where they share no line with another Txn's.
	firstReads  [2 * shortLog]read
	firstWrites [shortLog]logged[write]

	_ padding
}

// A call is the part of a Txn that lasts across attempts. It is zero for a call
// with no options that commits at once.
type call struct {
	customised bool
	ctx        context.Context // nil unless it can be cancelled
	options    Options
	tally      *tally
	conflicts  int     // in all
	streak     int     // since the last Retry
	size       int     // the most reads and writes of an attempt that conflicted
	cause      Counter // of the last conflict
	culprit    *Cell   // where it was, if anywhere
	age        age
}

type write struct {
	value Value
	scope uint64 // the innermost scope when it was written
}

// largeLog is the length of a log that is too large to keep in an idle Txn.
const largeLog = 4096

func newTxn(rt *Runtime) *Txn {
	t := &Txn{rt: rt}
	t.reads, t.writes.entries = t.firstReads[:0], t.firstWrites[:0]
	t.parker.cond.L = &t.parker
	return t
}

func (t *Txn) policy() policies.Policy {
	if t.options.Policy != nil {
		return t.options.Policy
	}
	return t.rt.policy
}

// A Handle is a block's hold on its attempt. The status changes when the
// attempt is doomed or over, so one comparison guards each operation.
type Handle struct {
	txn    *Txn
	status uint64
}

// Check panics unless the attempt is running and can go on.
func (h Handle) Check() {
	if h.txn != nil {
		if h.txn.status.Load() == h.status {
			return
		}
	}
	panic(h.refusal())
}

// OnCommit adds a hook.
func (h Handle) OnCommit(f func()) {
	h.Check()
	t := h.txn
	t.hooks = append(t.hooks, f)
	t.large = t.large || len(t.hooks) > largeLog
}

// A signal is the panic that takes a doomed attempt out of its block.
type signal struct{}

func (signal) Error() string {
	return "stm: this panic ends an attempt that will be rerun; a block should not recover it"
}

// throw leaves the block. If the block recovers, its next operation throws
// again, and whatever it returns is ignored.
func (t *Txn) throw() {
	t.status.Store(t.status.Load() | doomed)
	panic(signal{})
}

// conflict dooms the attempt. c is the cell at fault, or nil.
func (t *Txn) conflict(cause Counter, c *Cell) {
	t.fate, t.cause, t.culprit, t.customised = conflicted, cause, c, true
	t.count(cause)
	t.report(cause, c)
}

// clearLogs forgets the last attempt, and lets go of all that it referred to.
// On a few entries, a store of fixed size beats the call that clear makes.
func (t *Txn) clearLogs() {
	switch n := len(t.reads); {
	case n <= 2:
		*(*[2]read)(t.reads[:2]) = [2]read{}
	case n <= 8:
		*(*[8]read)(t.reads[:8]) = [8]read{}
	default:
		clear(t.reads)
	}
	t.reads = t.reads[:0]
	if t.writes.filter != 0 {
		t.clearWrites()
	}
	if len(t.hooks) > 0 {
		clear(t.hooks)
		t.hooks = t.hooks[:0]
	}
	if t.scopes != 0 {
		t.resetNesting()
	}
}

func (t *Txn) clearWrites() {
	log := &t.writes
	if len(log.entries) <= 2 {
		*(*[2]logged[write])(log.entries[:2]) = [2]logged[write]{}
	} else {
		clear(log.entries)
	}
	log.filter = 0
	log.entries = log.entries[:0]
	log.index = log.index[:0]
}
