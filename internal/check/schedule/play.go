package schedule

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/clock"
)

// An Event is a step and what came of it.
type Event struct {
	Step
	Result Result
}

// A Turn is a step that was played, and all that happened before the system
// settled again.
type Turn struct {
	Event
	Resumed []Event // steps of earlier turns that stopped being blocked
}

// Events returns the turn's own event, and then those that it resumed.
func (t Turn) Events() []Event { return append([]Event{t.Event}, t.Resumed...) }

// A Trace is the turns of one run, in order.
type Trace []Turn

// String returns the trace as the rows of a script.
func (tr Trace) String() string {
	var b strings.Builder
	for _, turn := range tr {
		fmt.Fprintf(&b, "%-40v | %v\n", turn.Step, turn.Result)
		for _, e := range turn.Resumed {
			fmt.Fprintf(&b, "%-40v | %v\n", Step{Txn: e.Txn, Op: resumes}, e.Result)
		}
	}
	return b.String()
}

// A StepError says what is wrong at a step.
type StepError struct {
	Step    Step
	Problem string
}

// Error returns the step and the problem.
func (e *StepError) Error() string { return e.Step.String() + ": " + e.Problem }

func stepErrorf(s Step, format string, args ...any) *StepError {
	return &StepError{s, fmt.Sprintf(format, args...)}
}

// Play runs steps on sys, each transaction on a goroutine of its own. The steps
// of a blocked transaction are put off until it resumes, except for a Cancel.
// Those of one that has ended are dropped.
//
// Play returns a [*StepError] if a step cannot be played, or if a transaction
// is left running or blocked. It returns the trace so far in any case, and
// leaves no goroutine behind.
func Play(sys System, steps []Step) (Trace, error) {
	p := &player{sys: sys}
	defer p.stop()
	for _, s := range steps {
		p.due = append(p.due, s)
		for i := p.playable(); i >= 0; i = p.playable() {
			next := p.due[i]
			p.due = slices.Delete(p.due, i, i+1)
			if err := p.play(next); err != nil {
				return p.trace, err
			}
		}
	}
	return p.trace, p.leftOver()
}

type player struct {
	sys    System
	actors []*actor // in the order they began
	due    []Step
	trace  Trace
}

func (p *player) actor(name string) *actor {
	for _, a := range p.actors {
		if a.last.Txn == name {
			return a
		}
	}
	return nil
}

// playable returns the index of the first step due that need not wait, or -1.
func (p *player) playable() int {
	return slices.IndexFunc(p.due, func(s Step) bool {
		a := p.actor(s.Txn)
		return a == nil || !a.blocked || s.Op == Cancel
	})
}

func (p *player) play(s Step) error {
	a := p.actor(s.Txn)
	switch {
	case s.Op == Begin && a != nil:
		return stepErrorf(s, "%s has already begun", s.Txn)
	case s.Op == Begin:
		if s.At != clock.Zero {
			p.sys.SetClock(s.At)
		}
		a = startActor(p.sys, s)
		p.actors = append(p.actors, a)
	case a == nil:
		return stepErrorf(s, "%s has not begun", s.Txn)
	case a.ended:
		return nil
	case s.Op == Cancel:
		a.cancel()
	default:
		a.steps <- s
	}
	a.last = s
	p.sys.Settle()

	own, err := a.poll()
	if err != nil {
		return err
	}
	turn := Turn{Event: own}
	for _, other := range p.actors {
		if other == a || !other.blocked {
			continue
		}
		e, err := other.poll()
		if err != nil {
			return err
		}
		if !other.blocked {
			turn.Resumed = append(turn.Resumed, e)
		}
	}
	p.trace = append(p.trace, turn)
	return nil
}

// leftOver blames a running transaction first, since others may be behind it.
func (p *player) leftOver() error {
	for _, a := range p.actors {
		if !a.ended && !a.blocked {
			return stepErrorf(a.last, "%s never ends", a.last.Txn)
		}
	}
	for _, a := range p.actors {
		if a.blocked {
			return stepErrorf(a.last, "blocked for ever")
		}
	}
	return nil
}

func (p *player) stop() {
	for _, a := range p.actors {
		a.cancel()
	}
	for _, a := range p.actors {
		<-a.done
	}
}

// An actor is the goroutine of one transaction.
type actor struct {
	steps   chan Step
	replies chan reply
	done    chan struct{}
	cancel  context.CancelFunc

	// These belong to the player.
	last           Step
	blocked, ended bool
}

type reply struct {
	result Result
	err    error
}

func startActor(sys System, begin Step) *actor {
	ctx, cancel := context.WithCancel(context.Background())
	// There is room for the reply to a blocked step, and then for the last one.
	a := &actor{steps: make(chan Step, 1), replies: make(chan reply, 2), done: make(chan struct{}), cancel: cancel}
	go func() {
		defer close(a.done)
		started := OK
		result, err := sys.Transact(ctx, begin, func(tx Tx) error {
			a.replies <- reply{result: Result{Kind: started}}
			started = Restarted
			return a.obey(ctx, tx)
		})
		a.replies <- reply{result, err}
	}()
	return a
}

// obey is the block of the transaction.
func (a *actor) obey(ctx context.Context, tx Tx) (err error) {
	for {
		var s Step
		select {
		case s = <-a.steps:
		case <-ctx.Done():
			return nil // an error would commit the reads
		}
		result := Result{Kind: OK}
		switch s.Op {
		case Read:
			result.Kind = Got
			result.Value, err = tx.Read(s.Key)
		case Write:
			err = tx.Write(s.Key, s.Value)
		case Commit:
			return nil
		case Fail:
			return ErrFail
		default:
			err = fmt.Errorf("%q is not an operation", s.Op)
		}
		if err != nil {
			return err
		}
		a.replies <- reply{result: result}
	}
}

// poll returns what has come of the last step, once the system has settled.
func (a *actor) poll() (Event, error) {
	r := reply{result: Result{Kind: Blocked}}
	select {
	case r = <-a.replies:
	default:
	}
	if r.err != nil {
		return Event{}, stepErrorf(a.last, "%v", r.err)
	}
	a.blocked, a.ended = r.result.Kind == Blocked, r.result.Ends()
	return Event{a.last, r.result}, nil
}
