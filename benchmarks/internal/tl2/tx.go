package tl2

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
)

// STM is a global version clock and a pool of transactions. The zero value is
// ready to use.
type STM struct {
	pool  sync.Pool
	_     [128]byte
	clock atomic.Uint64
	_     [128]byte
}

// Tx is a running transaction. It is valid only inside its block.
type Tx struct {
	clock    *atomic.Uint64
	snapshot uint64 // everything read was current at this time
	readOnly bool
	aborted  bool // the block is being unwound by a conflict
	reads    []*cell
	writes   writeSet
	_        [128]byte
}

// Atomically runs fn until it commits. If fn panics, nothing is written.
func (s *STM) Atomically(fn func(*Tx)) { s.run(fn, false) }

// View is Atomically for a block that only reads.
func (s *STM) View(fn func(*Tx)) { s.run(fn, true) }

func (s *STM) run(fn func(*Tx), readOnly bool) {
	tx, ok := s.pool.Get().(*Tx)
	if !ok {
		// The logs start large enough not to share a cache line with another's.
		tx = &Tx{clock: &s.clock, reads: make([]*cell, 0, 64), writes: writeSet{log: make([]write, 0, 32)}}
	}
	tx.readOnly = readOnly
	for failures := 0; !tx.attempt(fn); failures++ {
		// A view's first failure often means only that the clock was behind.
		if failures > 0 || !readOnly {
			backOff(failures)
		}
	}
	s.pool.Put(tx)
}

func (tx *Tx) attempt(fn func(*Tx)) (committed bool) {
	defer func() {
		if tx.aborted {
			tx.aborted = false
			_ = recover()
		}
	}()
	tx.reads = tx.reads[:0]
	tx.writes.reset()
	tx.snapshot = tx.clock.Load()
	fn(tx)
	return len(tx.writes.log) == 0 || tx.commit()
}

// readSlow reads a cell that tx may have written, or that is locked or new.
func (tx *Tx) readSlow(c *cell) value {
	if w := tx.writes.find(c); w != nil {
		return w.value
	}
	// A lock is held only for a commit, so looking again beats a panic.
	for range 64 {
		before := c.lock.Load()
		got := c.load()
		if before&locked != 0 || c.lock.Load() != before {
			continue
		}
		if before <= tx.snapshot {
			if !tx.readOnly {
				tx.reads = append(tx.reads, c)
			}
			return got
		}
		// Commits stamp their writes one step ahead of the clock. Bring it level.
		now := tx.clock.Load()
		if now < before {
			tx.clock.CompareAndSwap(now, before)
			now = before
		}
		if tx.readOnly || !tx.readsAreCurrent(false) {
			break
		}
		tx.snapshot = now
	}
	tx.aborted = true
	panic("tl2: conflict")
}

// readsAreCurrent reports whether no other transaction has written or locked
// what tx read. committing says that tx holds the locks of its own writes.
func (tx *Tx) readsAreCurrent(committing bool) bool {
	for _, c := range tx.reads {
		word := c.lock.Load()
		if word&^locked > tx.snapshot || word&locked != 0 && (!committing || tx.writes.find(c) == nil) {
			return false
		}
	}
	return true
}

// commit never waits for a lock, so it needs no lock order.
func (tx *Tx) commit() bool {
	log := tx.writes.log
	for i := range log {
		lock := &log[i].cell.lock
		if word := lock.Load(); word&locked != 0 || !lock.CompareAndSwap(word, word|locked) {
			unlock(log[:i])
			return false
		}
	}
	// Read with the locks held, this is above every snapshot taken before them.
	now := tx.clock.Load() + 2
	if !tx.readsAreCurrent(true) {
		unlock(log)
		return false
	}
	for i := range log {
		w := &log[i]
		w.cell.store(w.value)
		w.cell.lock.Store(now)
	}
	return true
}

func unlock(log []write) {
	for i := range log {
		log[i].cell.lock.And(^uint64(locked))
	}
}

// backOff spins for a random, doubling time, which lets the winner of a
// conflict keep its cache lines. Then it yields, in case the holder of a lock
// has been preempted.
func backOff(failures int) {
	const firstSpin, doublings = 2048, 4
	if failures > doublings {
		runtime.Gosched()
	}
	limit := firstSpin << min(failures, doublings)
	x := 0
	for i := range limit/2 + rand.IntN(limit) {
		x ^= x*3 + i
	}
	runtime.KeepAlive(x)
}
