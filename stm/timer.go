package stm

import "time"

// A Timer is a deadline that a block can wait for, so that a timeout is one
// alternative of a [Tx.OrElse]. Make it before the transaction: one made in the
// block would start again with each attempt.
//
// Like a [Var], a Timer belongs to the first [Runtime] whose block uses it.
type Timer struct {
	fired Var[bool]
	timer *time.Timer // nil if it had fired from the start
}

// NewTimer returns a Timer that fires after d. If d is not positive, it has
// fired already.
func NewTimer(d time.Duration) *Timer {
	t := new(Timer)
	if d <= 0 {
		t.fired.Store(true)
	} else {
		t.timer = time.AfterFunc(d, func() { t.fired.Store(true) })
	}
	return t
}

// Fired reports whether t has fired. Once it has, it stays so.
func (t *Timer) Fired(tx Tx) bool { return t.fired.Get(tx) }

// Wait calls [Tx.Retry] unless t has fired.
func (t *Timer) Wait(tx Tx) { tx.Check(t.Fired(tx)) }

// Stop keeps t from firing, and reports whether it was in time to. If not, t
// was stopped before, has fired, or is about to. Stop is not transactional:
// call it outside the block, or in [Tx.OnCommit].
func (t *Timer) Stop() bool { return t.timer != nil && t.timer.Stop() }
