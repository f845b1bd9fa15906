//go:build explore

package sched

import (
	"errors"
	"fmt"
	"iter"
	"math/bits"
	"runtime/debug"
	"unsafe"

	"github.com/mvtl/mvtl/internal/step"
)

// MaxThreads is the most threads that can run together.
const MaxThreads = 4

// maxSteps is far more than any small program needs.
const maxSteps = 20_000

// The ways in which threads can fail to finish.
var (
	ErrDeadlock = errors.New("deadlock or lost wake-up: every unfinished thread is waiting")
	ErrLivelock = fmt.Errorf("livelock: not finished after %d steps", maxSteps)
	ErrPanic    = errors.New("panic")
)

// A Test builds fresh state, calls [Run.Together] once, and checks the result.
// Given the same schedule it must take the same steps.
type Test func(*Run) error

// A set has a bit for each thread.
type set uint8

func only(id int) set         { return 1 << id }
func (s set) has(id int) bool { return s&only(id) != 0 }
func (s set) first() int      { return bits.TrailingZeros8(uint8(s)) }

// A strategy picks the thread that takes the next step, out of ready. The
// thread that took the last step is ready only if it could go on.
type strategy interface {
	pick(r *Run, ready set) (int, error)
}

// An event is a step that was taken while threads ran together.
type event struct {
	object unsafe.Pointer
	thread int
	wrote  bool
}

// A thread is a coroutine, which is kept from one run to the next.
type thread struct {
	resume  func() (struct{}, bool)
	stop    func()
	suspend func(struct{}) bool

	body     func()         // nil once it has returned
	touched  unsafe.Pointer // the object of its last step
	lastStep int
}

// A Run is one execution of a [Test].
type Run struct {
	strategy strategy
	threads  [MaxThreads]thread
	trace    *trace // or nil
	events   []event

	live, blocked set
	running       int
	steps         int
	together      bool
	starting      bool // threads run only up to their first step
	yielding      bool
	err           error
}

// execute runs test once.
func (r *Run) execute(test Test) error {
	r.events, r.err = r.events[:0], nil
	step.Attach((*hooks)(r))
	defer step.Attach(nil)
	return test(r)
}

// close ends the coroutines, except those that are stuck in a body.
func (r *Run) close() {
	for i := range r.threads {
		if t := &r.threads[i]; t.stop != nil && t.body == nil {
			t.stop()
		}
	}
}

// Alone runs body as thread id, with no other. A test takes steps only in the
// bodies that it gives to Alone and Together, and returns any error of theirs.
func (r *Run) Alone(id int, body func()) error {
	r.live, r.blocked, r.steps = 0, 0, 0
	r.start(id, body)
	return r.err
}

// Together runs the bodies as threads 0, 1 and so on, until all have returned.
func (r *Run) Together(bodies ...func()) error {
	if len(bodies) > MaxThreads {
		return fmt.Errorf("sched: %d threads; the limit is %d", len(bodies), MaxThreads)
	}
	r.live, r.blocked, r.steps, r.yielding = 0, 0, 0, false
	r.together, r.starting = true, true
	for id, body := range bodies {
		r.start(id, body)
	}
	r.starting = false
	for r.live != 0 && r.err == nil {
		if !r.live.has(r.running) || r.steps == 0 {
			r.choose()
		}
		if r.err == nil {
			r.threads[r.running].resume()
		}
	}
	r.together = false
	return r.err
}

// Yield gives the next step to the thread that has waited longest for one. A
// loop that repeats until another thread moves must call it, or an unfair
// schedule would pass for a livelock.
func (r *Run) Yield() { r.yielding = true }

func (r *Run) start(id int, body func()) {
	if r.err != nil {
		return
	}
	t := &r.threads[id]
	if t.resume == nil {
		t.resume, t.stop = iter.Pull(func(suspend func(struct{}) bool) {
			t.suspend = suspend
			for again := true; again; again = suspend(struct{}{}) {
				r.call(id)
			}
		})
	}
	t.body, t.lastStep = body, 0
	r.live |= only(id)
	r.running = id
	t.resume()
}

func (r *Run) call(id int) {
	defer func() {
		if p := recover(); p != nil {
			r.err = fmt.Errorf("%w in thread %s: %v\n%s", ErrPanic, Name(id), p, debug.Stack())
		}
		r.threads[id].body = nil
		r.live &^= only(id)
	}()
	r.threads[id].body()
}

// choose sets running to the thread that takes the next step, or sets err.
func (r *Run) choose() {
	ready := r.live &^ r.blocked
	if others := ready &^ only(r.running); r.yielding && others != 0 {
		ready = only(r.longestWaiting(others))
	}
	r.yielding = false
	r.steps++
	switch {
	case ready == 0:
		r.err = ErrDeadlock
	case r.steps > maxSteps:
		r.err = ErrLivelock
	case r.together:
		r.running, r.err = r.strategy.pick(r, ready)
	}
}

func (r *Run) longestWaiting(among set) int {
	best := among.first()
	for id := range r.threads {
		if among.has(id) && r.threads[id].lastStep < r.threads[best].lastStep {
			best = id
		}
	}
	return best
}

// Name returns the letter that stands for a thread in traces and schedules.
func Name(id int) string { return string(rune('A' + id)) }

// hooks is a Run as package step sees it. The running thread makes each choice
// itself, so a step costs a switch of coroutines only if the thread changes.
type hooks Run

func (h *hooks) Before() {
	r, id := (*Run)(h), h.running
	if !r.starting {
		if r.choose(); r.running == id && r.err == nil {
			return
		}
	}
	r.threads[id].suspend(struct{}{})
}

func (h *hooks) After(op step.Op) {
	if !h.together {
		return
	}
	t := &h.threads[h.running]
	t.touched, t.lastStep = op.Object, h.steps
	h.events = append(h.events, event{op.Object, h.running, op.Wrote})
	if op.Wrote && h.blocked != 0 {
		for id := range h.threads {
			if h.threads[id].touched == op.Object {
				h.blocked &^= only(id)
			}
		}
	}
	if h.trace != nil {
		h.trace.step(h.running, op)
	}
}

func (h *hooks) Block() {
	h.blocked |= only(h.running)
	(*Run)(h).Note("waits")
}

func (h *hooks) Proc() int { return h.running }
