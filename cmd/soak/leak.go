package main

import (
	"fmt"
	"runtime"
	"time"

	"github.com/mvtl/mvtl/internal/check/stress"
)

// A usage is what the process holds while no round runs.
type usage struct {
	heap       uint64 // live bytes
	goroutines int
}

func (u usage) String() string {
	return fmt.Sprintf("heap %.1f MiB, %d goroutines", float64(u.heap)/(1<<20), u.goroutines)
}

func measure() usage {
	runtime.GC()
	runtime.GC() // a sync.Pool keeps its contents through one collection
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return usage{m.HeapAlloc, runtime.NumGoroutine()}
}

const (
	// The slack covers what the Go runtime keeps for threads and goroutines. Over
	// 100 million transactions it is less than a tenth of a byte for each.
	heapSlack      = 8 << 20
	goroutineSlack = 64

	// settle is twice the time in which the library promises to let go of old values.
	settle = 2 * time.Second
)

// A leakCheck compares each sample with the first, so that slow growth adds up.
type leakCheck struct {
	measure func() usage
	first   *usage
}

func (l *leakCheck) sample() (usage, error) {
	now := l.measure()
	if l.first == nil {
		l.first = new(now)
	}
	if l.judge(now) != nil {
		time.Sleep(settle)
		now = l.measure()
	}
	return now, l.judge(now)
}

func (l *leakCheck) judge(now usage) error {
	switch {
	case now.heap > l.first.heap+heapSlack:
		return fmt.Errorf("the heap is not flat: from %v to %v", *l.first, now)
	case now.goroutines > l.first.goroutines+goroutineSlack:
		return fmt.Errorf("goroutines leak: from %v to %v\n\n%s", *l.first, now, stress.Stacks())
	}
	return nil
}
