package txn

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/internal/step"
)

// ErrConflict is what a call that ran out of attempts returns, wrapped.
var ErrConflict = errors.New("stm: too many conflicts")

// A Block is the code of a transaction.
type Block func(Handle) error

// AsBlock converts a function of a type that is defined as Handle. Wrapping it
// instead would add a call to every attempt, and a frame to unwind to every Retry.
func AsBlock[H ~struct {
	txn    *Txn
	status uint64
}](f func(H) error) Block {
	return *(*Block)(unsafe.Pointer(&f))
}

// Run runs block until an attempt of it stands. opts may be nil.
func (rt *Runtime) Run(block Block, readOnly bool, opts *Options) error {
	flags := uint64(0)
	if (readOnly || !rt.optimistic) && (opts == nil || opts.at == nil) {
		flags = pinned
	}
	t := rt.getTxn(flags)
	defer rt.putTxn(t)
	t.readOnly, t.ending = readOnly, oneOther
	if opts != nil {
		if err := t.configure(opts); err != nil {
			return err
		}
	}
	for {
		err := t.attempt(block)
		if s := suspect.Load(); s != nil {
			s.noteAll(t.reads)
		}
		if t.fate == running {
			if len(t.announcements) > 0 && err == nil {
				t.announce()
			}
			if err == nil && len(t.hooks) > 0 {
				t.revokeHandle()
				runHooks(t.hooks)
			}
			return err
		}
		t.revokeHandle()
		if err := t.regroup(); err != nil {
			return err
		}
	}
}

// revokeHandle follows an attempt that does not end the call.
func (t *Txn) revokeHandle() {
	status := t.status.Load()
	if t.status.Store(status&^(doomed|pinned) + oneOther); status&pinned != 0 {
		t.pin.Dropped()
	}
}

// attempt runs block once. Its result stands if the fate is still running.
func (t *Txn) attempt(block Block) (err error) {
	defer func() {
		// A panic of the block's own is not recovered, and so keeps its stack.
		if t.mode != between && t.unwind() {
			_ = recover()
		}
	}()
	t.fate = running
	switch {
	case t.readOnly:
		t.beginView()
	case !t.customised && t.rt.optimistic:
		t.beginOptimistic()
	default:
		t.begin()
	}

	t.inBlock = true
	if h := (Handle{t, t.guard()}); t.holding {
		err = t.callHolding(block, h)
	} else {
		err = block(h)
	}
	t.inBlock = false

	switch {
	case t.fate != running:
	case err != nil:
		t.fail()
	case t.contextErr() != nil:
		t.fate = cancelled
	default:
		if t.commit(); t.fate == running {
			t.countCommit()
		}
	}
	t.end()
	return err
}

// begin starts an attempt as its policy says. The last one on the fast path is
// anchored, so that it runs to its end and shows what there is to claim.
func (t *Txn) begin() {
	p := t.policy()
	if !isOptimistic(p, t.streak, t.size) {
		if t.streak > 0 && !t.escalated && isOptimistic(p, 0, 0) {
			t.escalated = true
			t.count(stats.Escalations)
		}
		t.beginLocking(p)
		return
	}
	anchor := t.streak > 0 && (t.size >= manyReads && !t.claimed || !isOptimistic(p, t.streak+1, t.size))
	if t.beginOptimistic(); anchor {
		t.anchor()
	}
}

// commit has nothing to do for a view, whose reads were safe as it made them.
func (t *Txn) commit() {
	step.Inline(func() mode {
		switch t.mode {
		case optimistic, anchored:
			t.commitOptimistic()
		case locking:
			t.commitLocking()
		default:
		}
		return t.mode
	})
}

// fail commits the reads of a block that returned an error or panicked. The
// caller will act on that outcome, so it needs a place in the serial order.
func (t *Txn) fail() {
	wrote := len(t.writes.entries) > 0
	t.writes.reset()
	if t.commit(); t.fate == running {
		t.count(stats.Failures)
	} else if wrote {
		t.invested, t.customised = true, true
	}
}

// unwind ends an attempt that a panic or Goexit is leaving, and reports whether
// the attempt is doomed, so that the panic must not reach the caller.
func (t *Txn) unwind() (swallow bool) {
	defer t.end() // even if the policy panics
	if !t.inBlock {
		return false
	}
	t.inBlock = false
	if t.fate == running {
		t.fail()
	}
	return t.fate != running
}

// end closes the attempt. It calls neither the block nor the policy.
func (t *Txn) end() {
	if t.customised {
		t.letGo()
	}
	t.mode = between
}

// letGo releases the attempt's locks. One that had to sleep for its claims, only
// to find that it read too early, keeps them for its rerun.
func (t *Txn) letGo() {
	t.last = t.mode
	switch freeze := t.locker.freeze; {
	case t.mode == locking:
		// Like an optimistic attempt, it must not be undercut even if it aborts.
		if t.fate != running && t.locker.endless && t.rt.home.Time.Openings() >= timeline.Anchored {
			freeze = variable.Whole
		}
		t.release(freeze)
		t.thinReads = clock.Zero
	case t.holding && (t.fate != conflicted || !t.crowded || !t.claimed):
		t.release(clock.Zero)
	}
	t.close()
	t.deflate()
	if t.arrival != 0 {
		if t.favoured = t.holder.Thank() || t.favoured; t.fate == running {
			t.passGates()
		}
	}
	if len(t.news.Notices) > 0 {
		t.handOver()
	}
}

// endCall leaves nothing of a call that was customised.
func (t *Txn) endCall() {
	if t.holding {
		t.release(clock.Zero)
	}
	if t.deflate(); t.wants.filter != 0 {
		t.wants.reset()
	}
	if t.arrival != 0 {
		t.holder.Thank()
		t.passGates()
		t.notice = wait.Notice{}
	}
	if len(t.stops) > 0 {
		t.forgetStops()
	}
	t.forgetAnnouncements(0)
	t.call, t.holder.Age.Critical = call{}, false
}

// regroup prepares for another attempt, or returns why there will be none.
func (t *Txn) regroup() error {
	switch t.fate {
	case retrying:
		if t.readOnly && !t.retried {
			t.retried, t.customised = true, true // it runs again at once, to log its reads
			break
		}
		t.count(stats.Retries)
		t.forgive()
		if t.awaitChange(); len(t.wants.entries) > 0 && t.contextErr() == nil {
			t.claim(nil)
		}
	case conflicted:
		if t.options.at != nil {
			return fmt.Errorf("stm: variable %s was made after the Snapshot, which has not kept its initial value", t.culprit.Label())
		}
		if t.readOnly {
			break // it too has met such a variable
		}
		t.conflicts++
		t.streak++
		t.invested = t.invested || len(t.writes.entries) > 0
		t.size = max(t.size, len(t.reads)+len(t.writes.entries))
		if t.conflicts == t.options.MaxAttempts {
			return fmt.Errorf("%w: gave up after attempt %d: %s", ErrConflict, t.conflicts, describe(t.cause, t.culprit))
		}
		t.refuseNestedStarving()
		t.contend()
	default:
	}
	t.clearLogs()
	t.forgetStops()
	t.forgetAnnouncements(0)
	return t.contextErr()
}

// forgive ends the streak at a Retry, if the attempts that were lost did no more
// than this one. Such a call would gain nothing by locking whenever it is woken.
// One that lost work keeps its streak, or it could lose that work for ever.
func (t *Txn) forgive() {
	if t.crowded = false; !t.invested && t.size <= len(t.reads) {
		t.streak = 0
	}
	if t.streak == 0 || t.last != locking || !t.locker.endless {
		t.wants.reset()
	}
}

// runHooks calls every hook in order, even if one of them panics.
func runHooks(hooks []func()) {
	defer func() {
		if len(hooks) > 0 {
			runHooks(hooks)
		}
	}()
	for len(hooks) > 0 {
		hook := hooks[0]
		hooks = hooks[1:]
		hook()
	}
}
