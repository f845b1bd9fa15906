package collections

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/stm"
)

// overlap runs block in n transactions, each in the middle of all that came
// before it, and returns how many attempts that took.
func (w world) overlap(n int, block func(stm.Tx)) (runs int) {
	if n == 0 {
		return 0
	}
	w.do(func(tx stm.Tx) {
		block(tx)
		if runs++; runs == 1 {
			aside(func() { runs += w.overlap(n-1, block) })
		}
	})
	return runs
}

func TestAddsDoNotConflict(t *testing.T) {
	eachPolicy(t, func(t *testing.T, w world) {
		c := NewCounter()
		add := func(tx stm.Tx) { c.Add(tx, 1) }
		many := func(tx stm.Tx) {
			for range 2 * stripes {
				add(tx)
			}
		}
		assert.False(t, w.conflict(many, times(5*stripes, add)...))
		assert.Equal(t, stripes, w.overlap(stripes, add))
		w.view(func(tx stm.Tx) { assert.EqualValues(t, 8*stripes, c.Get(tx)) })
	})
}

func TestAbandonedAddsDoNotUseUpTheCounter(t *testing.T) {
	w, c := newWorld(t), NewCounter()
	add := func(tx stm.Tx) { c.Add(tx, 1) }
	for way := range 5 * stripes {
		abandon(w, way, add)
	}
	assert.False(t, w.conflict(add, times(5*leaseTerm, add)...))
	assert.True(t, w.conflict(func(tx stm.Tx) { c.Get(tx) }, add))
}

// Leases that are abandoned in a lane which is no processor's home must expire too.
func TestCounterRecoversItsWidthAfterAbandonedAdds(t *testing.T) {
	const width = stripes / 2
	w, c := newWorld(t), NewCounter()
	add := func(tx stm.Tx) { c.Add(tx, 1) }
	for i := range stripes {
		c.leases[i/laneWidth].held[i%laneWidth].Store(1 << 32)
	}
	for range leaseTerm / 4 {
		w.overlap(width, add)
	}
	assert.Equal(t, width, w.overlap(width, add))
}

func TestAnOldLeaseGivesWayInItsLane(t *testing.T) {
	var l leases
	for i := range laneWidth {
		l[0].held[i].Store(1<<32 | uint64(laneWidth-i))
	}
	l[0].turn.Store(laneWidth)
	stripe, _, _ := l.choose(0, 3)
	assert.Equal(t, 1, stripe/laneWidth)

	l[0].turn.Add(leaseTerm)
	stripe, _, _ = l.choose(0, 3)
	assert.Equal(t, laneWidth-1, stripe)
}
