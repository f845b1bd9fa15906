//go:build explore

package step

import (
	"context"
	"sync"
	"time"
)

// A Mutex is a [sync.Mutex] whose operations are steps.
type Mutex struct{ mu sync.Mutex }

// Lock waits until m is free, and takes it.
func (m *Mutex) Lock() {
	if scheduler == nil {
		m.mu.Lock()
		return
	}
	for !m.TryLock() {
		scheduler.Block()
	}
}

// TryLock takes m if it is free, and reports whether it was.
func (m *Mutex) TryLock() bool {
	before()
	took := m.mu.TryLock()
	after(m, "lock", took, 1)
	return took
}

// Unlock frees m.
func (m *Mutex) Unlock() {
	before()
	m.mu.Unlock()
	after(m, "unlock", true, 0)
}

// A Cond is a [sync.Cond] whose operations are steps.
type Cond struct {
	L sync.Locker

	plain   sync.Cond // outside an exploration
	tickets Int64     // waits begun
	woken   Int64     // waits ended, oldest first
}

// Wait unlocks c.L, sleeps until it is woken, and locks c.L again.
func (c *Cond) Wait() {
	if scheduler == nil {
		if c.plain.L == nil {
			c.plain.L = c.L
		}
		c.plain.Wait()
		return
	}
	ticket := c.tickets.Add(1)
	c.L.Unlock()
	for c.woken.Load() < ticket {
		scheduler.Block()
	}
	c.L.Lock()
}

// Signal wakes the oldest waiter, if there is one.
func (c *Cond) Signal() {
	if scheduler == nil {
		c.plain.Signal()
		return
	}
	for {
		if n := c.woken.Load(); n == c.tickets.Load() || c.woken.CompareAndSwap(n, n+1) {
			return
		}
	}
}

// After calls f at once if d is at most a millisecond, and otherwise never, so
// that an exploration meets both a wait that runs out and one that does not.
func After(d time.Duration, f func()) (stop func() bool) {
	if d <= time.Millisecond {
		f()
	}
	return func() bool { return false }
}

// AfterFunc is [context.AfterFunc], except that a context with an AfterFunc
// method of its own is trusted to call f, so no goroutine escapes the scheduler.
func AfterFunc(ctx context.Context, f func()) (stop func() bool) {
	if own, ok := ctx.(interface{ AfterFunc(func()) func() bool }); ok && scheduler != nil {
		return own.AfterFunc(f)
	}
	return context.AfterFunc(ctx, f)
}
