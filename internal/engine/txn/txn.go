package txn

import (
	"context"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/purge"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/internal/step"
)

// A mode says how an attempt reads.
type mode uint8

const (
	between mode = iota // no attempt is running
	optimistic
	anchored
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
	_      step.Padding
	pin    purge.Pin
	status step.Uint64 // see pool.go

	rt          *Runtime
	trusted     clock.Timestamp // a version that arrived by then needs no further check
	quickWrites int             // up to this many writes need no lock and no place in the log's index
	unlogged    clock.Timestamp // one that arrived before this need not even be logged
	thinReads   clock.Timestamp // a version that arrived before this needs only a thin lock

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

	call
	fast     optimisticState
	snapshot clock.Timestamp   // what it reads at, if it reads the past without locks
	opened   timeline.Openings // its own share of them
	fix      timeline.Fix      // the last that it took
	locker   lockingState
	host     Host

	notice wait.Notice
	seats  []variable.Seat
	stops  []stop
	duties []duty
	blurs  uint // counts what makes reads unfit for a stop

	announcements []announcement

	wants     cellLog[bool] // what to claim, and whether for writing
	horizon   purge.Horizon
	news      variable.News
	lastTally *stats.Tally
	holder    variable.Holder

	// The logs start here, where they share no line with another Txn's.
	firstReads  [2 * shortLog]read
	firstWrites [shortLog]logged[write]
	_           step.Padding
}

// A call is the part of a Txn that lasts across attempts. It is zero for a call
// with no options that commits at once.
type call struct {
	customised bool
	last       mode // of the last attempt
	holding    bool // its holder may have locks, or followers
	claimed    bool
	crowded    bool // it has slept behind another transaction
	retried    bool
	favoured   bool            // a commit gave way to its last attempt
	invested   bool            // an attempt that conflicted had written
	escalated  bool            // its policy has declined the fast path
	ctx        context.Context // nil unless it can be cancelled
	options    Options
	tally      *stats.Tally
	ticket     clock.Timestamp
	conflicts  int            // in all
	streak     int            // see forgive
	size       int            // the most reads and writes of an attempt that conflicted
	cause      stats.Counter  // of the last conflict
	culprit    *variable.Cell // where it was, if anywhere
	turnAt     *variable.Cell
	swollen    *bulk // where it is counted; see turn.go
	suspicion  *suspicion
	sleeper
}

type write struct {
	value variable.Value
	scope uint64 // the innermost scope when it was written
}

// largeLog is the length of a log that is too large to keep in an idle Txn.
const largeLog = 4096

func newTxn(rt *Runtime) *Txn {
	t := &Txn{rt: rt}
	t.reads, t.writes.entries = t.firstReads[:0], t.firstWrites[:0]
	t.pin.Init(&rt.purger, &t.status)
	t.holder.Init(&rt.home)
	return t
}

// A Handle is a block's hold on its attempt. The status changes when the
// attempt is doomed or over, so one comparison guards each operation.
type Handle struct {
	txn    *Txn
	status uint64
}

// guard is the status as a Handle has it: an attempt may pin at any point.
func (t *Txn) guard() uint64 { return t.status.Load() | pinned }

// Check panics unless the attempt is running and can go on.
func (h Handle) Check() {
	if h.txn == nil || h.txn.guard() != h.status {
		panic(h.refusal())
	}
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
	return misuseSignal
}

// throw leaves the block. If the block recovers, its next operation throws
// again, and whatever it returns is ignored.
func (t *Txn) throw() {
	t.status.Store(t.status.Load() | doomed)
	panic(signal{})
}

// conflict dooms the attempt, unless it is already. c is the cell at fault, or nil.
func (t *Txn) conflict(cause stats.Counter, c *variable.Cell) {
	if t.fate == running {
		t.fate, t.cause, t.culprit, t.customised = conflicted, cause, c, true
		t.report(cause, c)
	}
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
	if log := &t.writes; len(log.entries) > 2 || len(log.index) > 0 {
		log.reset()
	} else if log.filter != 0 {
		*(*[2]logged[write])(log.entries[:2]) = [2]logged[write]{}
		log.filter, log.entries = 0, log.entries[:0]
	}
	if len(t.hooks) > 0 {
		clear(t.hooks)
		t.hooks = t.hooks[:0]
	}
	if t.scopes != 0 {
		t.resetNesting()
	}
}
