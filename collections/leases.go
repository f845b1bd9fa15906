package collections

import (
	"hash/maphash"
	"math"
	"sync/atomic"

	"github.com/mvtl/mvtl/internal/step"
	"github.com/mvtl/mvtl/stm"
)

const (
	lanes     = 8
	laneWidth = 8
	stripes   = lanes * laneWidth

	// leaseTerm is for how many turns of its lane a lease counts as in use. A
	// lane turns whenever it gives a lease or is too full to. Without the second,
	// abandoned leases would fill for good the lanes that are nobody's home.
	leaseTerm = 256
)

// leases steers running transactions to different stripes of a Counter.
//
// It is only advice: two transactions on one stripe conflict, and the sum stays
// exact. So a lease can be taken from its holder, and it has to be, because an
// attempt that does not commit never gives its lease back.
//
// Each processor keeps to one lane while that has room, so that the stripes and
// leases it writes stay in its cache.
type leases [lanes]lane

type lane struct {
	held    [laneWidth]atomic.Uint64 // holder<<32 | the turn it was taken at; 0 if free
	turn    atomic.Uint32
	release atomic.Pointer[[laneWidth]func()] // hooks that free each lease, made on first use
	_       [48]byte                          // keeps the next lane off these cache lines
}

// hook returns the function that frees lease i, whoever has it by then.
func (l *lane) hook(i int) func() {
	hooks := l.release.Load()
	if hooks == nil {
		hooks = new([laneWidth]func())
		for i := range hooks {
			hooks[i] = func() { l.held[i].Store(0) }
		}
		l.release.Store(hooks)
	}
	return hooks[i]
}

// holderOf names an attempt, nearly always uniquely, and never as 0.
func holderOf(tx stm.Tx) uint32 { return uint32(maphash.Comparable(seed, tx)) | 1 }

// take returns a stripe that tx holds, leasing one if need be.
func (l *leases) take(tx stm.Tx) int {
	holder := uint64(holderOf(tx))
	for home := step.Proc() % lanes; ; home = (home + 1) % lanes {
		stripe, old, tried := l.choose(home, holder)
		if old>>32 == holder {
			return stripe
		}
		in := &l[stripe/laneWidth]
		word, lease := &in.held[stripe%laneWidth], holder<<32|uint64(in.turn.Load())
		if word.CompareAndSwap(old, lease) {
			for n := range tried {
				l[(home+n)%lanes].turn.Add(1)
			}
			tx.OnCommit(in.hook(stripe % laneWidth))
			return stripe
		}
	}
}

// choose returns the best stripe for holder, the lease that is on it, and how many
// lanes it tried. If all stripes are in use, the best is the one held longest in
// the home lane.
func (l *leases) choose(home int, holder uint64) (stripe int, lease uint64, tried int) {
	for n := range lanes {
		at := (home + n) % lanes
		i, held, inUse := l[at].choose(holder)
		if n == 0 || !inUse {
			stripe, lease = at*laneWidth+i, held
		}
		if !inUse {
			return stripe, lease, n + 1
		}
	}
	return stripe, lease, lanes
}

// choose returns holder's own stripe, or else a free one, or else the one held
// longest. Free ones go out in rotation: a policy that fixes its timestamp at the
// start conflicts even with a later transaction that has already committed.
func (l *lane) choose(holder uint64) (stripe int, lease uint64, inUse bool) {
	turn, oldest := l.turn.Load(), int64(math.MinInt64)
	for n := range uint32(laneWidth) {
		i := int((turn + n) % laneWidth)
		held := l.held[i].Load()
		age := int64(int32(turn - uint32(held))) // negative if taken since turn was read
		switch {
		case held>>32 == holder:
			return i, held, false
		case held == 0:
			age = math.MaxInt64
		}
		if age > oldest {
			stripe, lease, oldest = i, held, age
		}
	}
	return stripe, lease, oldest <= leaseTerm
}
