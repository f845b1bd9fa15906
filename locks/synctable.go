package locks

import (
	"context"
	"slices"
	"sync"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// A SyncTable is a [Table] that is safe for concurrent use, and can wait for
// locks. The zero value is ready. It must not be copied after first use.
//
// Waiters form no queue, and deadlocks are not detected. Owners that wait while
// they hold locks need an order among themselves, or a context that ends.
type SyncTable[O comparable] struct {
	mu    sync.Mutex
	table Table[O]

	// Each waiter makes its own channel and takes it away when it leaves, since
	// a channel from a testing/synctest bubble cannot be used outside it.
	waiters []chan struct{}
}

// Acquire waits until every timestamp of want is either available to o or lost
// for good, to a frozen lock or a purge. It then locks the available ones, all
// at once, and returns them. If ctx ends first, it locks nothing and returns
// ctx.Err().
func (s *SyncTable[O]) Acquire(ctx context.Context, o O, mode Mode, want intervals.Set) (intervals.Set, error) {
	for ctx.Err() == nil {
		got, changed := s.acquireOrEnlist(o, mode, want)
		if changed == nil {
			return got, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			s.withdraw(changed)
		}
	}
	return intervals.Set{}, ctx.Err()
}

// acquireOrEnlist takes the locks, or else returns a channel that the next
// change to the table closes.
func (s *SyncTable[O]) acquireOrEnlist(o O, mode Mode, want intervals.Set) (intervals.Set, chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	want = want.Subtract(s.table.Frozen(Write))
	if mode == Write {
		want = want.Subtract(s.table.Frozen(Read)).Clip(s.table.purged, clock.Infinity)
	}
	if s.table.Available(o, mode, want).Equal(want) {
		return s.table.Acquire(o, mode, want), nil
	}
	changed := make(chan struct{})
	s.waiters = append(s.waiters, changed)
	return intervals.Set{}, changed
}

func (s *SyncTable[O]) withdraw(changed chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.Index(s.waiters, changed); i >= 0 {
		s.waiters = slices.Delete(s.waiters, i, i+1)
	}
}

// wakeAndUnlock ends a change that may let waiters go on.
func (s *SyncTable[O]) wakeAndUnlock() {
	for _, changed := range s.waiters {
		close(changed)
	}
	s.waiters = nil
	s.mu.Unlock()
}

// TryAcquire is [Table.Acquire]: it locks what is available, and does not wait.
func (s *SyncTable[O]) TryAcquire(o O, mode Mode, want intervals.Set) intervals.Set {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.table.Acquire(o, mode, want)
}

// Freeze is [Table.Freeze]. Waiters stop waiting for the frozen locks.
func (s *SyncTable[O]) Freeze(o O, mode Mode, iv intervals.Interval) {
	s.mu.Lock()
	defer s.wakeAndUnlock()
	s.table.Freeze(o, mode, iv)
}

// Release is [Table.Release].
func (s *SyncTable[O]) Release(o O) {
	s.mu.Lock()
	defer s.wakeAndUnlock()
	s.table.Release(o)
}

// Unlock is [Table.Unlock].
func (s *SyncTable[O]) Unlock(o O, mode Mode, iv intervals.Interval) {
	s.mu.Lock()
	defer s.wakeAndUnlock()
	s.table.Unlock(o, mode, iv)
}

// Purge is [Table.Purge]. Writers stop waiting for the purged timestamps.
func (s *SyncTable[O]) Purge(before clock.Timestamp) {
	s.mu.Lock()
	defer s.wakeAndUnlock()
	s.table.Purge(before)
}

// Held is [Table.Held].
func (s *SyncTable[O]) Held(o O, mode Mode) intervals.Set {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.table.Held(o, mode)
}

// Frozen is [Table.Frozen].
func (s *SyncTable[O]) Frozen(mode Mode) intervals.Set {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.table.Frozen(mode)
}
