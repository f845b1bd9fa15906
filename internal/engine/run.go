package engine

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/policies"
)

// ErrConflict is what a call that ran out of attempts returns, wrapped.
var ErrConflict = errors.New("stm: too many conflicts")

// Options are the settings of one call. The zero Options are the default.
type Options struct {
	Context     context.Context
	Policy      policies.Policy
	Name        string
	MaxAttempts int
}

// A Block is the code of a transaction.
type Block func(Handle) error

// Run runs block until an attempt of it stands. opts may be nil.
func (rt *Runtime) Run(block Block, readOnly bool, opts *Options) error {
	if rt.starving.Load() != 0 {
		refuseToStarveCaller()
	}
	flags := uint64(0)
	if readOnly {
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
		if t.fate == running {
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

func (t *Txn) configure(opts *Options) error {
	t.customised, t.options = true, *opts
	if opts.Context != nil && opts.Context.Done() != nil {
		t.ctx = opts.Context
	}
	plain := t.currentTally().label
	label := Label{plain.Policy, opts.Name}
	if opts.Policy != nil && !t.readOnly {
		label.Policy = opts.Policy.Name()
	}
	if label != plain {
		t.tally = t.rt.ledger.tally(label)
	}
	return t.contextErr()
}

// revokeHandle follows an attempt that does not end the call.
func (t *Txn) revokeHandle() { t.status.Store(t.status.Load()&^(doomed|pinned) + oneOther) }

func (t *Txn) contextErr() error {
	if t.ctx == nil {
		return nil
	}
	return t.ctx.Err()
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
	case t.customised && isOptimistic(t.policy(), t.streak, t.size):
		t.beginOptimistic()
	default:
		t.beginLocking()
	}

	t.inBlock = true
	if h := (Handle{t, t.status.Load()}); t.mode == locking {
		err = t.callLocking(block, h)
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

// commit has nothing to do for a view, whose reads were safe as it made them.
func (t *Txn) commit() {
	switch t.mode {
	case optimistic:
		t.commitOptimistic()
	case locking:
		t.commitLocking()
	default:
	}
}

// fail commits the reads of a block that returned an error or panicked. The
// caller will act on that outcome, so it needs a place in the serial order.
func (t *Txn) fail() {
	t.clearWrites()
	if t.commit(); t.fate == running {
		t.count(Failures)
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

// end releases the attempt's locks. It calls neither the block nor the policy.
func (t *Txn) end() {
	if t.mode == locking {
		t.endLocking()
	}
	t.mode = between
}

// regroup prepares for another attempt, or returns why there will be none.
func (t *Txn) regroup() error {
	switch t.fate {
	case retrying:
		t.count(Retries)
		t.streak = 0
		t.awaitChange()
	case conflicted:
		if err := t.recoverFromConflict(); err != nil {
			return err
		}
	default:
	}
	t.clearLogs()
	return t.contextErr()
}

func (t *Txn) recoverFromConflict() error {
	t.conflicts++
	t.streak++
	t.size = max(t.size, len(t.reads)+len(t.writes.entries))
	switch {
	case t.conflicts == t.options.MaxAttempts:
		t.stopWaiting()
		return fmt.Errorf("%w: gave up after attempt %d: %s", ErrConflict, t.conflicts, describe(t.cause, t.culprit))
	case t.cause == DeadlockAborts:
		t.awaitWinner()
	case t.streak == starvingStreak && t.insideLockingBlock():
		panic(misuseNestedWait) // it polls for its caller's lock
	default:
		t.backOff()
	}
	return nil
}

// backOff waits for a random time that grows with the streak of conflicts.
// It spins at first, which leaves a hot cell in the winner's cache for a run of
// commits. Only policies that never escalate get far enough to sleep.
func (t *Txn) backOff() {
	const spinning, yielding, longestDoubling = 4, 8, 14
	switch {
	case step.Explored:
	case t.streak <= spinning:
		limit := 500 << (2 * min(t.streak, 3))
		step.Pause(limit/2 + rand.IntN(limit/2))
	case t.streak <= yielding:
		runtime.Gosched()
	default:
		time.Sleep(rand.N(time.Microsecond << min(t.streak-yielding, longestDoubling)))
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
