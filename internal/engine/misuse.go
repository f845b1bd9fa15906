package engine

import (
	"runtime"
	"sync"
)

const (
	misuseZeroTx       = "stm: zero Tx: use the Tx that Atomically or View passes to the block"
	misuseStaleTx      = "stm: Tx used after its block ended"
	misuseSetInView    = "stm: Set in a View, which is read-only: use Atomically"
	misuseForeignVar   = "stm: Var belongs to another Runtime"
	misuseLocalVar     = "stm: a local Var in a remote transaction: the two kinds cannot be mixed"
	misuseRetryForever = "stm: Retry before reading any Var: nothing could wake the transaction"
	misuseNestedWait   = "stm: a nested Atomically or Store would wait while its own caller holds locks: " +
		"use the block's Tx, or OnCommit"
	misuseNestedRead = "stm: a nested Load, View or Atomically keeps aborting its own caller: " +
		"use the block's Tx, or OnCommit"
)

// refusal returns what to panic with, for a handle that is doomed or stale.
func (h Handle) refusal() any {
	switch {
	case h.txn == nil:
		return misuseZeroTx
	case h.txn.status.Load() == h.status|doomed:
		return signal{}
	default:
		return misuseStaleTx
	}
}

// Go has no goroutine identity, so a nested call is found on the stack: the
// blocks that matter are called through functions whose frames can be counted.
//
// A nested call that waits is refused even if it waits for someone else. That
// one may be waiting for the caller, by an edge that the graph cannot have.

// starvingStreak is the number of conflicts in a row at which a transaction
// suspects nesting. A nested read is later than its caller's timestamp, so it
// can make the caller's write fail for ever, and a nested write that does not
// wait can fail for ever on its caller's lock.
const starvingStreak = 64

func (t *Txn) callLocking(block Block, h Handle) error {
	if t.streak < starvingStreak {
		return callHolding(block, h)
	}
	t.rt.starving.Add(1)
	defer t.rt.starving.Add(-1)
	return callStarving(block, h)
}

//go:noinline
func callStarving(block Block, h Handle) error { return callHolding(block, h) }

//go:noinline
func callHolding(block Block, h Handle) error { return block(h) }

// frames returns the addresses that those two functions' callees return to.
var frames = sync.OnceValues(func() (holding, starving uintptr) {
	var pcs [2]uintptr
	_ = callStarving(func(Handle) error {
		runtime.Callers(2, pcs[:])
		return nil
	}, Handle{})
	return pcs[0], pcs[1]
})

// moreFrames reports whether more than n running calls return to pc.
func moreFrames(pc uintptr, n int) bool {
	// Telling which are running is the dear part, and seldom needed.
	return countFrames(pc, false) > n && countFrames(pc, true) > n
}

// countFrames counts the calls that return to pc. Those under a panic or a
// Goexit are not running: their attempts may have ended, and the function on
// top of them be one that their caller deferred.
func countFrames(pc uintptr, running bool) (count int) {
	var pcs [64]uintptr
	for skip := 0; ; skip += len(pcs) {
		n := runtime.Callers(skip, pcs[:])
		for _, p := range pcs[:n] {
			if p == pc {
				count++
			} else if running && unwinds(p) {
				return count
			}
		}
		if n < len(pcs) {
			return count
		}
	}
}

func unwinds(pc uintptr) bool {
	name := runtime.FuncForPC(pc - 1).Name()
	return name == "runtime.gopanic" || name == "runtime.Goexit"
}

// insideLockingBlock reports whether t was called from a locking attempt's block.
func (t *Txn) insideLockingBlock() bool {
	own := 0
	if t.mode == locking && t.inBlock {
		own = 1
	}
	holding, _ := frames()
	return moreFrames(holding, own)
}

func refuseToStarveCaller() {
	if _, starving := frames(); moreFrames(starving, 0) {
		panic(misuseNestedRead)
	}
}
