package stress

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/mvtl/mvtl/internal/check/history"
	"github.com/mvtl/mvtl/stm"
)

// An ending is how a block tries to finish.
type ending string

const (
	commits         ending = "commit"
	returnsError    ending = "error"
	panics          ending = "panic"
	exits           ending = "Goexit"
	canceledBefore  ending = "cancel before the call"
	canceledInside  ending = "cancel in the block"
	canceledAnyTime ending = "cancel from another goroutine"
	canceledWaiting ending = "cancel in Retry"
)

// endings are those that any block may have, repeated by weight.
var endings = []ending{
	returnsError, returnsError, returnsError, returnsError, panics, panics,
	exits, canceledBefore, canceledInside, canceledAnyTime,
}

// These stand for what reached the caller.
var (
	errReturned = errors.New("the block's error")
	errPanicked = errors.New("the block's panic")
	errExited   = errors.New("the goroutine exited")
)

// livelock is a number of attempts that no call should need.
const livelock = 1_000_000

// A block is one call of Atomically or View.
type block struct {
	*worker
	view        bool
	label       string
	options     []stm.Option
	seed        uint64 // of the steps, the same in each attempt
	body        func(stm.Tx)
	ending      ending
	maxAttempts int
	recovers    bool // the block swallows the library's panics
	retries     bool

	cancel context.CancelFunc
	others sync.WaitGroup // goroutines that act on this call

	attempts int
	steps    rand.PCG
	finished bool    // the latest attempt reached its ending
	hooks    []value // that it has in force
	hooksRun []value
}

func (w *worker) newBlock(view bool) *block {
	b := &block{worker: w, view: view, label: "View", seed: w.rng.Uint64(), ending: commits}
	if !view {
		b.label = "Atomically"
		if p := w.policy(); p != nil {
			b.label, b.options = p.Name(), []stm.Option{stm.WithPolicy(p)}
		}
	}
	return b
}

// run makes the call, records it, and checks what the history cannot show.
func (b *block) run() {
	if b.maxAttempts > 0 {
		b.options = append(b.options, stm.WithMaxAttempts(b.maxAttempts))
	}
	ctx := context.Background()
	switch b.ending {
	case canceledBefore, canceledInside, canceledAnyTime, canceledWaiting:
		ctx, b.cancel = context.WithCancel(ctx)
		defer b.cancel()
	default:
	}

	b.log.Call(b.label)
	err := errExited
	switch b.ending {
	case exits:
		b.others.Go(func() { err = b.invoke(ctx) })
		b.others.Wait()
	case canceledBefore:
		b.cancel()
		fallthrough
	default:
		err = b.invoke(ctx)
	}
	outcome, expected := b.outcome(err)
	b.finish(outcome)
	b.others.Wait()

	if outcome != history.Committed {
		b.hooks = nil
	}
	switch {
	case !expected:
		b.failf("ended with %v (the last attempt finished: %t)", err, b.finished)
	case !slices.Equal(b.hooksRun, b.hooks):
		b.failf("%v, and ran the hooks %v, not %v", outcome, b.hooksRun, b.hooks)
	}
}

func (b *block) failf(format string, args ...any) {
	b.fail(fmt.Errorf("%s block meant to end by %s, attempt %d: %s",
		b.label, b.ending, b.attempts, fmt.Sprintf(format, args...)))
}

func (b *block) invoke(ctx context.Context) (err error) {
	defer func() {
		switch p := recover(); p {
		case nil:
		case b:
			err = errPanicked
		default:
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	switch rt := b.rig.runtime; {
	case b.view && b.cancel != nil:
		return rt.ViewContext(ctx, b.attempt)
	case b.view:
		return rt.View(b.attempt)
	case b.cancel != nil:
		return rt.AtomicallyContext(ctx, b.attempt, b.options...)
	default:
		return rt.Atomically(b.attempt, b.options...)
	}
}

// outcome classifies the result of the call, and reports whether this block
// could rightly have it.
func (b *block) outcome(err error) (outcome history.Outcome, expected bool) {
	switch {
	case err == nil:
		mayCommit := b.ending == commits || b.ending == canceledInside || b.ending == canceledAnyTime
		return history.Committed, b.finished && mayCommit
	case errors.Is(err, errReturned), errors.Is(err, errPanicked):
		return history.Failed, b.finished
	case errors.Is(err, errExited):
		return history.Aborted, b.finished
	case errors.Is(err, context.Canceled):
		return history.Aborted, b.cancel != nil
	case errors.Is(err, stm.ErrConflict):
		return history.Aborted, b.maxAttempts > 0 && b.attempts == b.maxAttempts
	}
	return history.Aborted, false
}

// attempt is the function that the library runs.
func (b *block) attempt(tx stm.Tx) error {
	b.log.Attempt()
	b.attempts++
	b.steps.Seed(b.seed, 0)
	b.finished, b.hooks = false, b.hooks[:0]
	if b.attempts > b.attemptLimit() {
		b.failf("too many attempts")
		runtime.Goexit()
	}
	if b.ending == canceledAnyTime && b.attempts == 1 {
		b.others.Go(b.cancel)
	}

	if !b.runBody(tx) {
		return nil // the attempt is doomed, and must not commit
	}
	b.maybeYield()
	b.finished = true
	switch b.ending {
	case returnsError:
		return errReturned
	case panics:
		panic(b)
	case exits:
		runtime.Goexit()
	case canceledInside:
		b.cancel()
	default:
	}
	return nil
}

func (b *block) attemptLimit() int {
	switch {
	case b.maxAttempts > 0:
		return b.maxAttempts
	case b.view && !b.retries:
		return 1
	}
	return livelock
}

func (b *block) runBody(tx stm.Tx) (completed bool) {
	if b.recovers {
		defer func() {
			if bug, ok := recover().(runtime.Error); ok {
				b.failf("panic: %v\n%s", bug, debug.Stack())
			}
		}()
	}
	b.body(tx)
	return true
}
