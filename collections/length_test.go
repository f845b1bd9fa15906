package collections

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func TestLengthWidensOnlyWhenAddsMeet(t *testing.T) {
	eachPolicy(t, func(t *testing.T, w world) {
		var l length
		add := func(tx stm.Tx) { l.add(tx, 2); l.add(tx, -3) }
		for range 10 {
			w.do(add)
		}
		assert.Nil(t, l.wide.Load())
		assert.Equal(t, stripes, w.overlap(stripes, add))
		w.view(func(tx stm.Tx) { assert.Equal(t, -10-stripes, l.get(tx)) })
	})
}

func TestLengthThatWasReadStillTakesManyAdds(t *testing.T) {
	var l length
	w := newWorld(t)
	w.view(func(tx stm.Tx) { l.get(tx) })
	assert.Equal(t, stripes, w.overlap(stripes, func(tx stm.Tx) { l.add(tx, 1) }))

	// Once each stripe has been written, adds share nothing even if they lock.
	w = world{stm.New(stm.WithDefaultPolicy(policies.Pessimistic())), t}
	l2 := new(length)
	w.view(func(tx stm.Tx) { l2.get(tx) })
	w.do(func(tx stm.Tx) {
		for i := range ensure(&l2.wide).parts {
			l2.wide.Load().parts[i].Set(tx, 1)
		}
	})
	assert.Equal(t, stripes, w.overlap(stripes, func(tx stm.Tx) { l2.add(tx, 1) }))
}

// A reader must conflict with an add to a stripe or a root slot that did not
// exist when it read.
func TestNoPhantomsInPartsMadeLater(t *testing.T) {
	for name, read := range map[string]func(*Map[int, int], stm.Tx){
		"Len":   func(m *Map[int, int], tx stm.Tx) { m.Len(tx) },
		"All":   func(m *Map[int, int], tx stm.Tx) { keysOf(m.All(tx)) },
		"Clear": (*Map[int, int]).Clear,
	} {
		w, m := newWorld(t), hashedMap[int](scramble)
		abandon(w, 0, func(tx stm.Tx) { m.Set(tx, 1, 0) }) // keeps the lease
		assert.True(t, w.conflict(func(tx stm.Tx) { read(m, tx) }, func(tx stm.Tx) { m.Set(tx, 2, 0) }), name)
	}
}

// An attempt moves on to the present while all that it has read still holds. So
// a loop has to go back for the slots that were made behind it.
func TestLoopSeesSlotsMadeBehindIt(t *testing.T) {
	w, m := newWorld(t), hashedMap[int](func(key int) uint64 { return uint64(key) << (hashBits - rootBits) })
	w.do(func(tx stm.Tx) { m.Set(tx, 100, 0) })
	var keys []int
	w.do(func(tx stm.Tx) {
		keys = nil
		for key := range m.All(tx) {
			if keys = append(keys, key); key == 100 {
				aside(func() { w.do(func(tx stm.Tx) { m.Set(tx, 1, 0) }) })
			}
		}
		assert.Len(t, keys, m.Len(tx))
	})
}
