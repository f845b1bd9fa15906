package schedule

import (
	"context"
	"errors"

	"github.com/mvtl/mvtl/clock"
)

// A System is a store of integers with transactions, on a manual clock.
type System interface {
	// SetClock moves the clock, perhaps backwards.
	SetClock(now clock.Timestamp)

	// Transact runs block on the calling goroutine, once for each attempt that
	// begin allows, and returns a result that [Result.Ends]. That is Failed if
	// block returns [ErrFail], and Canceled if ctx ends before the commit. An
	// error means that the transaction could not be run at all.
	Transact(ctx context.Context, begin Step, block func(Tx) error) (Result, error)

	// Settle returns once no goroutine can go on without another step.
	Settle()
}

// A Tx is one attempt. An operation that aborts it may return an error, which
// the block then returns, or panic through the block.
type Tx interface {
	Read(key string) (int, error)
	Write(key string, value int) error
}

// ErrFail is what a block returns at a [Fail] step.
var ErrFail = errors.New("schedule: the block failed as told")

// A Setup is what a script asks of a new [System], whose clock stands at 1.
type Setup struct {
	Floor   bool
	Initial map[string]int // other keys hold zero
}
