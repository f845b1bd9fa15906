package workload

import (
	"fmt"
	"sync"
)

type mutexCounter struct {
	halt
	delay Delay
	mu    sync.Mutex
	value int64
	_     Pad
	calls []paddedCount
}

type paddedCount struct {
	n int64
	_ Pad
}

// MutexCounter is [Counter] with a [sync.Mutex] in place of the transaction.
func MutexCounter(delay Delay, workers int) Trial {
	return &mutexCounter{delay: delay, calls: make([]paddedCount, workers)}
}

func (m *mutexCounter) Step(worker, n int) Counts {
	for range n {
		m.mu.Lock()
		x := m.value
		if !m.Load() {
			m.delay()
		}
		m.value = x + 1
		m.mu.Unlock()
	}
	m.calls[worker].n += int64(n)
	return Counts{Ops: int64(n)}
}

func (m *mutexCounter) Finish() error {
	var want int64
	for i := range m.calls {
		want += m.calls[i].n
	}
	if m.value != want {
		return fmt.Errorf("the counter holds %d after %d calls", m.value, want)
	}
	return nil
}
