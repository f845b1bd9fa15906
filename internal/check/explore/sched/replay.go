//go:build explore

package sched

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// A FailureError is a run that failed.
type FailureError struct {
	Err      error
	Schedule string // for [Replay]: "A12,B30" is 12 steps of A and then 30 of B
	Trace    string // a line for each step
}

// Error returns the trace, the schedule and the cause.
func (f *FailureError) Error() string {
	return fmt.Sprintf("%s\nschedule: %s\n%v", f.Trace, f.Schedule, f.Err)
}

// Unwrap returns the cause.
func (f *FailureError) Unwrap() error { return f.Err }

// ErrStaleSchedule means that a schedule is of another test, or of other code.
var ErrStaleSchedule = errors.New("sched: the schedule does not fit the test")

// Replay runs test under the schedule of a [FailureError].
func Replay(test Test, schedule string) error {
	s, err := parseScript(schedule)
	if err != nil {
		return err
	}
	return replay(test, s)
}

func replay(test Test, s script) error {
	r := &Run{strategy: s, trace: newTrace()}
	defer r.close()
	err := r.execute(test)
	if err == nil && len(r.events) < len(s) {
		err = ErrStaleSchedule
	}
	if err == nil || errors.Is(err, ErrStaleSchedule) {
		return err
	}
	return &FailureError{err, s.String(), r.trace.String()}
}

// explain repeats a run that failed, this time with a trace.
func explain(test Test, failed *Run, cause error) error {
	s := make(script, len(failed.events))
	for i, e := range failed.events {
		s[i] = e.thread
	}
	var failure *FailureError
	if !errors.As(replay(test, s), &failure) {
		return fmt.Errorf("%w: schedule %v failed only once: %w", ErrUnrepeatable, s, cause)
	}
	return failure
}

// A script names the thread of each step.
type script []int

func (s script) pick(r *Run, ready set) (int, error) {
	if n := len(r.events); n < len(s) && ready.has(s[n]) {
		return s[n], nil
	}
	return 0, ErrStaleSchedule
}

func (s script) String() string {
	var turns []string
	for from, to := 0, 1; from < len(s); to++ {
		if to == len(s) || s[to] != s[from] {
			turns = append(turns, Name(s[from])+strconv.Itoa(to-from))
			from = to
		}
	}
	return strings.Join(turns, ",")
}

func parseScript(text string) (script, error) {
	var s script
	for _, turn := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		id := int(turn[0]) - 'A'
		n, err := strconv.Atoi(turn[1:])
		if err != nil || id < 0 || id >= MaxThreads || n < 1 || n > maxSteps {
			return nil, fmt.Errorf("sched: %q is not a thread's letter and a number of steps, such as A12", turn)
		}
		for range n {
			s = append(s, id)
		}
	}
	return s, nil
}
