package collections

import (
	"hash/maphash"
	"math"
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

const (
	stripes = 64

	// leaseTerm is how many turns a lease lasts unless a commit ends it.
	leaseTerm = 1 << 16
)

// leases steers running transactions to different stripes of a Counter.
//
// It is only advice: two transactions on one stripe conflict, and the sum stays
// exact. So a lease can be taken from its holder, and it has to be, because an
// attempt that does not commit never gives its lease back.
//
// Stripes go out in rotation. A policy that fixes its timestamp at the start
// conflicts even with a transaction that has already committed, so the stripe
// that was freed last is the worst one to hand out.
type leases struct {
	turn atomic.Uint32
	held [stripes]atomic.Uint64 // holder<<32 | the turn it was taken at; 0 if free
}

// take returns the stripe that tx holds, and leases one if it holds none.
func (l *leases) take(tx stm.Tx) int {
	holder := maphash.Comparable(seed, tx)>>32 | 1
	for i := range l.held {
		if l.held[i].Load()>>32 == holder {
			return i
		}
	}
	for {
		turn := l.turn.Add(1)
		i, old := l.choose(turn)
		word, lease := &l.held[i], holder<<32|uint64(turn)
		if word.CompareAndSwap(old, lease) {
			tx.OnCommit(func() { word.CompareAndSwap(lease, 0) })
			return i
		}
	}
}

// choose returns the next stripe that is free or expired, or else the one held
// longest, and the lease that is on it.
func (l *leases) choose(turn uint32) (stripe int, lease uint64) {
	oldest := int32(math.MinInt32)
	for skipped := range uint32(stripes) {
		i := int((turn + skipped) % stripes)
		held := l.held[i].Load()
		age := int32(turn - uint32(held)) // negative if a later turn got here first
		if held == 0 || age > leaseTerm {
			if skipped > 0 {
				l.turn.Add(skipped)
			}
			return i, held
		}
		if age >= oldest {
			stripe, lease, oldest = i, held, age
		}
	}
	return stripe, lease
}
