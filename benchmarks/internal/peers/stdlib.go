package peers

import (
	"sync"
	"sync/atomic"

	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
)

type mutexAgency struct {
	state vacation.State
	_     workload.Pad
	mu    sync.RWMutex
	_     workload.Pad
}

func newMutexAgency(s vacation.State) vacation.Agency { return &mutexAgency{state: s} }

func (a *mutexAgency) State() vacation.State { return a.state }

func (a *mutexAgency) Run(batch []vacation.Request) {
	for i := range batch {
		a.mu.Lock()
		a.state.Apply(&batch[i])
		a.mu.Unlock()
	}
}

type condCourt struct {
	mu      sync.RWMutex
	changed sync.Cond
	count   int64
	_       workload.Pad
}

func newCondCourt() Court {
	c := new(condCourt)
	c.changed.L = &c.mu
	return c
}

func (c *condCourt) Hit(side, by int64) int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.count&1 != side {
		c.changed.Wait()
	}
	c.count += by
	c.changed.Signal()
	return c.count
}

// channelCourt keeps the counter in the channel of the side whose turn it is.
type channelCourt [2]chan int64

func newChannelCourt() Court {
	c := &channelCourt{make(chan int64, 1), make(chan int64, 1)}
	c[0] <- 0
	return c
}

func (c *channelCourt) Hit(side, by int64) int64 {
	count := <-c[side] + by
	c[1-side] <- count
	return count
}

func newMutexLoader() func(int) int64 {
	v := &struct {
		mu    sync.RWMutex
		value int64
	}{value: 1}
	return func(n int) (total int64) {
		for range n {
			v.mu.RLock()
			total += v.value
			v.mu.RUnlock()
		}
		return total
	}
}

func newAtomicLoader() func(int) int64 {
	v := new(atomic.Pointer[int64])
	v.Store(new(int64(1)))
	return func(n int) (total int64) {
		for range n {
			total += *v.Load()
		}
		return total
	}
}
