package tl2

import (
	"io"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

func load[T any](s *STM, v *Var[T]) (x T) {
	s.View(func(tx *Tx) { x = v.Get(tx) })
	return x
}

func store[T any](s *STM, v *Var[T], x T) { s.Atomically(func(tx *Tx) { v.Set(tx, x) }) }

func newInts(n int) []*Var[int] {
	vars := make([]*Var[int], n)
	for i := range vars {
		vars[i] = NewVar(0)
	}
	return vars
}

func roundTrip[T any](t *testing.T, first, second T) {
	t.Helper()
	var s STM
	v := NewVar(first)
	assert.Equal(t, first, load(&s, v))
	s.Atomically(func(tx *Tx) {
		v.Set(tx, second)
		assert.Equal(t, second, v.Get(tx))
	})
	runtime.GC()
	assert.Equal(t, second, load(&s, v))
}

func TestValuesRoundTrip(t *testing.T) {
	roundTrip(t, int64(-1), 1<<62)
	roundTrip(t, int8(-1), 5)
	roundTrip(t, true, false)
	roundTrip(t, 1.5, -2.25)
	roundTrip(t, "a", "b")
	roundTrip(t, nil, new(7))
	roundTrip(t, new(7), nil)
	roundTrip(t, io.EOF, nil)
	roundTrip(t, struct{}{}, struct{}{})
	roundTrip(t, [3]int{1, 2, 3}, [3]int{4, 5, 6})
}

func TestWordsAreWrittenWithoutAllocating(t *testing.T) {
	// The attempt is made directly, as the race detector makes pools drop items.
	var s STM
	tx, v, p := &Tx{clock: &s.clock}, NewVar(1000), NewVar(new(int))
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		tx.attempt(func(tx *Tx) { v.Set(tx, v.Get(tx)+1); p.Set(tx, p.Get(tx)) })
	}))
	assert.Equal(t, 1101, load(&s, v))
}

func TestReadsOwnWritesAtEverySize(t *testing.T) {
	var s STM
	for _, n := range []int{1, maxScan, maxScan + 1, 5000, 40, 2} {
		vars := newInts(n)
		s.Atomically(func(tx *Tx) {
			for range 2 {
				for i, v := range vars {
					v.Set(tx, v.Get(tx)+i)
				}
			}
			assert.Len(t, tx.writes.log, n)
		})
		for i, v := range vars {
			assert.Equal(t, 2*i, load(&s, v))
		}
	}
}

func TestPanicWritesNothing(t *testing.T) {
	var s STM
	v := NewVar(1)
	assert.PanicsWithValue(t, "boom", func() {
		s.Atomically(func(tx *Tx) { v.Set(tx, 2); panic("boom") })
	})
	assert.Equal(t, 1, load(&s, v))
}

// Each case commits to some of x and y after the first attempt has read x.
func TestInterleavings(t *testing.T) {
	for name, c := range map[string]struct {
		writeX, writeY, readOnly bool
		attempts, sum            int
	}{
		"a stale read fails the commit":   {writeX: true, attempts: 2, sum: 1},
		"a torn read aborts at once":      {writeX: true, writeY: true, attempts: 2, sum: 2},
		"a newer value moves the reader":  {writeY: true, attempts: 1, sum: 1},
		"a view keeps its snapshot":       {writeX: true, readOnly: true, attempts: 1, sum: 0},
		"a view restarts on newer values": {writeX: true, writeY: true, readOnly: true, attempts: 2, sum: 2},
	} {
		var s STM
		x, y, out := NewVar(0), NewVar(0), NewVar(0)
		attempts, sum := 0, 0
		s.run(func(tx *Tx) {
			a := x.Get(tx)
			if attempts++; attempts == 1 {
				if c.writeX {
					store(&s, x, 1)
				}
				if c.writeY {
					store(&s, y, 1)
				}
			}
			sum = a + y.Get(tx)
			assert.False(t, c.writeX && c.writeY && sum == 1, name)
			if !c.readOnly {
				out.Set(tx, sum)
			}
		}, c.readOnly)
		assert.Equal(t, c.attempts, attempts, name)
		assert.Equal(t, c.sum, sum, name)
	}
}

// Committing past another's lock on a read would allow write skew.
func TestCommitRespectsOthersLocks(t *testing.T) {
	for _, held := range []int{0, 2} {
		var s STM
		vars := newInts(3)
		tx := &Tx{clock: &s.clock}
		assert.False(t, tx.attempt(func(tx *Tx) {
			vars[1].Set(tx, vars[0].Get(tx)+1)
			vars[2].Set(tx, 1)
			vars[held].cell.lock.Store(locked)
		}))
		assert.Zero(t, load(&s, vars[1]))
	}
}

func TestConcurrentTransfersAreAtomicAndOpaque(t *testing.T) {
	const workers, rounds = 4, 5000
	var s STM
	var wg sync.WaitGroup
	vars, count := newInts(6), NewVar([2]int{})
	for worker := range workers {
		wg.Go(func() {
			r := rand.New(rand.NewPCG(1, uint64(worker)))
			for range rounds {
				from, to := vars[r.IntN(len(vars))], vars[r.IntN(len(vars))]
				s.Atomically(func(tx *Tx) {
					from.Set(tx, from.Get(tx)-1)
					to.Set(tx, to.Get(tx)+1)
				})
				s.Atomically(func(tx *Tx) { count.Set(tx, [2]int{count.Get(tx)[0] + 1}) })
				s.run(func(tx *Tx) {
					total := 0
					for _, v := range vars {
						total += v.Get(tx)
					}
					assert.Zero(t, total)
				}, worker%2 == 0)
			}
		})
	}
	wg.Wait()
	assert.Equal(t, workers*rounds, load(&s, count)[0])
}
