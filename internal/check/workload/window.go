package workload

import (
	"sync/atomic"
	"time"
)

// window is the counted part of a run. It opens and closes at the end of a
// step, so that a transaction longer than the slice is still timed exactly. The
// workers read the clock themselves, as a timer fires late when every CPU is busy.
type window struct {
	Slice
	start          time.Duration
	unstarted      atomic.Int64
	opened, closed atomic.Int64 // readings of now, or 0
	halt           *halt
}

// A step that takes longer than slowStep is followed by one of a single
// transaction. That leaves little to finish when a crowd has jammed.
const slowStep = 100 * time.Microsecond

// step runs one worker until the window has closed.
func (w *window) step(trial Trial, worker int, t *tally) {
	w.unstarted.Add(-1)
	for n, began := 1, now(); w.closed.Load() == 0; {
		counts := trial.Step(worker, n)
		ended := now()
		t.all += counts.Ops + counts.Background
		if w.opened.Load() != 0 {
			t.ended.Add(counts)
			if w.Latency && counts.Background == 0 {
				t.latencies.Add(ended - began)
			}
		}
		if w.admits(ended) {
			t.counted.Add(counts)
		}
		if n = min(2*n, MaxBatch); w.Latency || ended-began > slowStep {
			n = 1
		}
		began = ended
	}
}

// admits reports whether a step that ended at t counts.
func (w *window) admits(t time.Duration) bool {
	switch opened := time.Duration(w.opened.Load()); {
	case opened == 0:
		if lead := t - w.start; lead >= w.Lead && (lead >= w.MaxLead || w.unstarted.Load() == 0) {
			w.opened.CompareAndSwap(0, int64(t))
		}
		return false
	case t-opened >= w.Time:
		return w.close(t)
	}
	return w.closed.Load() == 0
}

// close reports whether it was the first to close the window.
func (w *window) close(t time.Duration) bool {
	first := w.closed.CompareAndSwap(0, int64(t))
	if first {
		w.halt.Store(true)
	}
	return first
}

// patience allows for a timer that is set before the run, and a slow machine.
const patience = 50 * time.Millisecond

// closeAfter closes the window in d, unless cancel is called first. Once cancel
// has returned, the timer cannot halt a later run of the same trial.
func (w *window) closeAfter(d time.Duration) (cancel func()) {
	fired := make(chan struct{})
	timer := time.AfterFunc(d, func() {
		w.close(now())
		close(fired)
	})
	return func() {
		if !timer.Stop() {
			<-fired
		}
	}
}

// length is the whole run if that stalled before the window opened.
func (w *window) length() time.Duration {
	opened, closed := time.Duration(w.opened.Load()), time.Duration(w.closed.Load())
	if opened == 0 || opened >= closed {
		opened = w.start
	}
	return max(closed-opened, 1)
}
