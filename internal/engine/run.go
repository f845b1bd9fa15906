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
	Policy      policies.Policy
	Name        string
	MaxAttempts int
	ReadOnly    bool
}

// A Block is the code of a transaction.
type Block func(*Txn) error

// Run runs block until an attempt of it stands. ctx and opts may be nil.
func (rt *Runtime) Run(ctx context.Context, opts *Options, block Block) error {
	if rt.starving.Load() != 0 {
		refuseToStarveCaller()
	}
	t := rt.getTxn()
	t.optimist, t.tally = rt.optimist, rt.tally
	if opts != nil {
		t.configure(opts)
	}
	if ctx != nil && ctx.Done() != nil {
		t.ctx = ctx
	}
	err := t.contextErr()
	for err == nil {
		if err = t.attempt(block); t.fate == running {
			break
		}
		err = t.regroup()
	}
	if err == nil && len(t.hooks) > 0 {
		runHooks(t.hooks)
	}
	rt.putTxn(t)
	return err
}

func (t *Txn) configure(opts *Options) {
	t.options = *opts
	label := t.tally.label
	switch {
	case opts.ReadOnly:
		t.tally, label.Policy = t.rt.viewTally, viewLabel
	case opts.Policy != nil:
		t.optimist, _ = opts.Policy.(policies.Optimist)
		label.Policy = opts.Policy.Name()
	}
	if label.Name = opts.Name; label != t.tally.label {
		t.tally = t.rt.ledger.tally(label)
	}
}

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
	case t.options.ReadOnly:
		t.beginView()
	case t.optimist != nil && t.optimist.Optimistic(t.streak, t.size):
		t.beginOptimistic()
	default:
		t.beginLocking()
	}

	t.inBlock = true
	if t.mode == locking {
		err = t.callLocking(block)
	} else {
		err = block(t)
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
			t.count(Commits)
		}
	}
	t.end()
	return err
}

func (t *Txn) commit() {
	switch t.mode {
	case optimistic:
		t.commitOptimistic()
	case locking:
		t.commitLocking()
	default: // a view's reads were safe as it made them
	}
}

// fail commits the reads of a block that returned an error or panicked. The
// caller will act on that outcome, so it needs a place in the serial order.
func (t *Txn) fail() {
	t.writes.reset()
	if t.commit(); t.fate == running {
		t.count(Failures)
	}
}

// unwind ends an attempt that a panic or Goexit is leaving, and reports whether
// the attempt is doomed, so that the panic must not reach the caller.
func (t *Txn) unwind() (doomed bool) {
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

// end releases all that the attempt holds. It calls no code of the user's.
func (t *Txn) end() {
	switch t.mode {
	case viewing:
		t.pin.clear()
	case locking:
		t.endLocking()
	default:
	}
	t.mode = between
	t.gen.Store(t.gen.Load() | 1 + 1)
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
