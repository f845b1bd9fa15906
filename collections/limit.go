package collections

import (
	"math/bits"

	"github.com/mvtl/mvtl/stm"
)

const markBits = 5

// A limit tells the producers of a bounded Queue whether there is room.
//
// Reading the head would conflict with every pop. Instead, consumers set a mark
// each time the head has moved a step, and a producer reads the oldest mark that
// proves there is room. The marks span the capacity, so that one is not set
// again before the producer's own value is popped. Only within a step of the
// capacity is there no such mark.
type limit struct {
	marks    [1 << markBits]stm.Var[uint64] // a ring of the latest steps that the head reached
	capacity uint64
	shift    int // a step is 1<<shift positions
}

func newLimit(capacity uint64) *limit {
	return &limit{capacity: capacity, shift: max(0, bits.Len64(capacity-1)-markBits)}
}

// reached records that the head has moved on by one, to position.
func (l *limit) reached(tx stm.Tx, position uint64) {
	if step := position >> l.shift; step<<l.shift == position {
		l.mark(step).Set(tx, step)
	}
}

// admits reports whether a value may be pushed at position.
func (l *limit) admits(tx stm.Tx, position uint64, head *stm.Var[uint64]) bool {
	if position < l.capacity {
		return true
	}
	displaced := position - l.capacity // must have been popped
	step := displaced>>l.shift + 1
	return l.mark(step).Get(tx) >= step || head.Get(tx) > displaced
}

func (l *limit) mark(step uint64) *stm.Var[uint64] { return &l.marks[step%(1<<markBits)] }
