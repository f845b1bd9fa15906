package history

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/anishathalye/porcupine"
)

// An Event is one call on an object, with input I and output O.
type Event[I, O any] struct {
	Client       int
	Call, Return int64
	Input        I
	Output       O
}

// A Log records calls on any object. The zero value is ready, and it is safe
// for concurrent use.
type Log[I, O any] struct {
	now atomic.Int64

	mu     sync.Mutex
	events []Event[I, O]
}

// Do runs call, records it with its input and its place in real time, and
// returns its output. The client only labels the event.
func (l *Log[I, O]) Do(client int, input I, call func() O) O {
	e := Event[I, O]{Client: client, Input: input, Call: l.now.Add(1)}
	e.Output = call()
	e.Return = l.now.Add(1)

	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = append(l.events, e)
	return e.Output
}

// Events returns the calls that have returned.
func (l *Log[I, O]) Events() []Event[I, O] {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.events)
}

// A Model is the sequential specification of an object with state S.
type Model[S, I, O any] struct {
	// Initial is the state before any call.
	Initial S
	// Step reports whether a call can give output in state, and the state after
	// it. It must not modify state.
	Step func(state S, input I, output O) (next S, ok bool)
	// Equal compares states. The default is [reflect.DeepEqual].
	Equal func(a, b S) bool
	// Describe prints an event in a witness. The default prints all its fields.
	Describe func(Event[I, O]) string
}

// Check returns a [*ViolationError] unless events are linearizable: some order of
// them agrees with both real time and the model. The search, by Porcupine, is
// exponential in the number of overlapping calls, so use a handful of clients.
func (m Model[S, I, O]) Check(events []Event[I, O]) error {
	if len(events) == 0 {
		return nil
	}
	if m.Equal == nil {
		m.Equal = func(a, b S) bool { return reflect.DeepEqual(a, b) }
	}
	// Porcupine gets pointers to states, since S may be a nil interface.
	model := porcupine.Model{
		Init:  func() any { return &m.Initial },
		Equal: func(a, b any) bool { return m.Equal(*a.(*S), *b.(*S)) },
		Step: func(state, event, _ any) (bool, any) {
			e := event.(*Event[I, O])
			next, ok := m.Step(*state.(*S), e.Input, e.Output)
			return ok, &next
		},
	}
	ops := make([]porcupine.Operation, len(events))
	for i, e := range events {
		ops[i] = porcupine.Operation{Input: &events[i], Call: e.Call, Return: e.Return}
	}
	if porcupine.CheckOperations(model, ops) {
		return nil
	}
	_, info := porcupine.CheckOperationsVerbose(model, ops, 0)
	var longest []int
	for _, order := range info.PartialLinearizations()[0] {
		if cmp.Or(len(order)-len(longest), slices.Compare(longest, order)) > 0 {
			longest = order
		}
	}
	return &ViolationError{Anomaly: NotLinearizable, Witness: m.witness(events, longest)}
}

// witness shows the end of a longest legal order, and the calls that real time
// allows next.
func (m Model[S, I, O]) witness(events []Event[I, O], order []int) string {
	const shown = 5
	if m.Describe == nil {
		m.Describe = func(e Event[I, O]) string {
			return fmt.Sprintf("client %d [%d,%d] %+v -> %+v", e.Client, e.Call, e.Return, e.Input, e.Output)
		}
	}
	lines := []string{fmt.Sprintf("the longest legal order has %d of %d calls, and ends:", len(order), len(events))}
	state := m.Initial
	for i, id := range order {
		state, _ = m.Step(state, events[id].Input, events[id].Output)
		if i >= len(order)-shown {
			lines = append(lines, "  "+m.Describe(events[id]))
		}
	}
	lines = append(lines, fmt.Sprintf("in state %+v, none of these can come next:", state))

	var rest []Event[I, O]
	for id, e := range events {
		if !slices.Contains(order, id) {
			rest = append(rest, e)
		}
	}
	slices.SortFunc(rest, func(a, b Event[I, O]) int { return cmp.Compare(a.Return, b.Return) })
	for _, e := range rest {
		if e.Call <= rest[0].Return {
			lines = append(lines, "  "+m.Describe(e))
		}
	}
	return strings.Join(lines, "\n")
}
