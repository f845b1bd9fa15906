package txn

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/mvtl/mvtl/internal/engine/stats"
	"github.com/mvtl/mvtl/internal/engine/timeline"
	"github.com/mvtl/mvtl/internal/engine/variable"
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
	misuseSignal = "stm: a Tx was used in another goroutine than its block's, or the block recovered this panic, " +
		"which ends an attempt that will be rerun: start no goroutine that uses the Tx"
	misuseRetryInSnapshot = "stm: Retry in a Snapshot, which never changes: use View or Watch"
	misuseClosedSnapshot  = "stm: Snapshot used after Close"
)

// refusal returns what to panic with, for a handle that is doomed or stale.
func (h Handle) refusal() any {
	switch {
	case h.txn == nil:
		return misuseZeroTx
	case h.txn.guard() == h.status|doomed:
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

// claimants counts the calls that have claims, in all runtimes.
var claimants atomic.Int64

// starvingStreak is the number of conflicts in a row at which a transaction
// suspects nesting. A nested read is later than its caller's timestamp, so it
// can make the caller's write fail for ever, and a nested write that does not
// wait can fail for ever on its caller's lock.
const starvingStreak = 64

// A suspicion looks for the nested reads of one starving attempt. It checks the
// stacks of those who read the last culprit or a random share of other cells, and
// only until a few have proved innocent, so bystanders pay next to nothing.
type suspicion struct {
	culprit  *variable.Cell
	salt     uint64
	innocent [2]atomic.Int32 // of the culprit, and of the others
	nested   sync.Map        // of cells
}

var suspect atomic.Pointer[suspicion]

func (s *suspicion) note(c *variable.Cell) {
	innocent := &s.innocent[0]
	if c != s.culprit {
		if innocent = &s.innocent[1]; uint64(c.Address())*s.salt>>61 != 0 {
			return
		}
	}
	if innocent.Load() > 1 {
		return
	}
	if _, starving := frames(); moreFrames(starving, 0) {
		s.nested.Store(c, nil)
	} else {
		innocent.Add(1)
	}
}

func (s *suspicion) noteAll(reads readLog) {
	for _, r := range reads {
		s.note(r.cell)
	}
}

func (t *Txn) callHolding(block Block, h Handle) error {
	if t.streak >= starvingStreak && t.cause == stats.WriteAborts {
		t.suspicion = &suspicion{culprit: t.culprit, salt: rand.Uint64() | 1}
		suspect.Store(t.suspicion)
		defer suspect.CompareAndSwap(t.suspicion, nil)
		return callStarving(block, h)
	}
	return callHolding(block, h)
}

func (t *Txn) refuseNestedStarving() {
	if t.suspicion != nil && t.cause == stats.WriteAborts {
		if _, nested := t.suspicion.nested.Load(t.culprit); nested {
			panic(misuseNestedRead)
		}
	}
	if t.streak == starvingStreak && t.isNested() {
		panic(misuseNestedWait) // it polls for its caller's lock
	}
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

// HasFrame reports whether any call on the stack returns to pc.
func HasFrame(pc uintptr) bool { return countFrames(pc, false) > 0 }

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

// isNested reports whether t was called from the block of a call that holds locks.
func (t *Txn) isNested() bool {
	if timeline.OpenAnywhere() == 0 && claimants.Load() == 0 {
		return false
	}
	own := 0
	if t.inBlock {
		own = 1
	}
	holding, _ := frames()
	return moreFrames(holding, own)
}
