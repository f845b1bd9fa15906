package collections

import (
	"sync/atomic"

	"github.com/mvtl/mvtl/stm"
)

// A length counts the keys of a map. It is one variable until an add finds that
// leased to another attempt, and from then on has the stripes of a Counter too.
//
// A reader that finds no stripes cannot read them, so it reads spread instead.
// If there has been such a reader, the first add to each stripe writes spread.
// The reader sets early before it looks for stripes, and the adder has stripes
// before it looks at early, so at least one of them sees the other.
type length struct {
	narrow, spread stm.Var[int64]
	wide           atomic.Pointer[Counter] // a stripe holds twice its share, plus 1 once it is written
	early          atomic.Bool
	holder         atomic.Uint32 // of the lease on narrow, or 0
	release        func()        // only the holder touches it
}

func (l *length) add(tx stm.Tx, delta int) {
	wide := l.wide.Load()
	if wide == nil {
		if l.lease(tx) {
			l.narrow.Set(tx, l.narrow.Get(tx)+int64(delta))
			return
		}
		wide = ensure(&l.wide)
	}
	part := wide.part(tx)
	was := part.Get(tx)
	if was == 0 && l.early.Load() {
		l.spread.Set(tx, 0)
	}
	part.Set(tx, was|1+2*int64(delta))
}

// lease reports whether tx may add to narrow. An attempt that does not commit
// keeps its lease, and so makes the next one widen the length.
func (l *length) lease(tx stm.Tx) bool {
	holder := holderOf(tx)
	if l.holder.Load() == holder {
		return true
	}
	if !l.holder.CompareAndSwap(0, holder) {
		return false
	}
	if l.release == nil {
		l.release = func() { l.holder.Store(0) }
	}
	tx.OnCommit(l.release)
	return true
}

func (l *length) get(tx stm.Tx) int {
	if l.wide.Load() == nil {
		if !l.early.Load() {
			l.early.Store(true)
		}
		l.spread.Get(tx)
	}
	n := l.narrow.Get(tx)
	if wide := l.wide.Load(); wide != nil {
		for i := range wide.parts {
			n += wide.parts[i].Get(tx) >> 1
		}
	}
	return int(n)
}

// ensure returns what p points to, which it makes if there is none.
func ensure[T any](p *atomic.Pointer[T]) *T {
	if p.Load() == nil {
		p.CompareAndSwap(nil, new(T))
	}
	return p.Load()
}
