package stress

import (
	"fmt"
	"runtime"
	"time"
)

// A HangError reports that calls stopped returning. Their goroutines are left behind.
type HangError struct {
	Patience time.Duration
	Stacks   string // of all goroutines
}

// Error returns the report, with the stacks.
func (h *HangError) Error() string {
	return fmt.Sprintf("hang: no call returned for %v\n\n%s", h.Patience, h.Stacks)
}

// watch runs work until it returns, calls fail, or leaves progress unchanged
// for too long. A failure does not wait for work, which it may have wedged.
func watch(patience time.Duration, progress func() uint64, work func(fail func(error))) error {
	result := make(chan error, 1)
	report := func(err error) {
		select {
		case result <- err:
		default:
		}
	}
	go func() {
		work(report)
		report(nil)
	}()

	// Counting ticks, not time, forgives a process that was suspended.
	const ticks = 10
	ticker := time.NewTicker(max(patience/ticks, 1))
	defer ticker.Stop()
	for last, idle := progress(), 0; idle < ticks; {
		select {
		case err := <-result:
			return err
		case <-ticker.C:
			idle++
			if now := progress(); now != last {
				last, idle = now, 0
			}
		}
	}
	return &HangError{Patience: patience, Stacks: Stacks()}
}

// Stacks returns the stacks of all goroutines.
func Stacks() string {
	for buf := make([]byte, 1<<16); ; buf = make([]byte, 2*len(buf)) {
		if n := runtime.Stack(buf, true); n < len(buf) {
			return string(buf[:n])
		}
	}
}
