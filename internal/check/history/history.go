// Package history records what concurrent transactions read and wrote, and
// checks that the record is strictly serializable.
//
// The checks use the values and the real-time order of calls, never a timestamp
// of the system under test, and the package imports no part of that system.
//
//   - [Check] looks for a dependency cycle in a history of any length.
//     [CheckSessions] and [CheckUpdates] do that for two weaker guarantees.
//   - [CheckSerial] searches for a serial order of a short one.
//   - [Log] and [Model] do that search for any other object, such as a queue.
//
// # Variables as lists
//
// Check follows Elle (Kingsbury and Alvaro, VLDB 2020): a variable is a list,
// so reads reveal the order of writes. Here the variable holds only the list's
// last element. A transaction that reads it and then writes it appends, and the
// record links the new element to the old one. A blind write starts a new list.
// Every operation therefore has constant size, and a list fits in one word.
package history

import (
	"fmt"
	"strings"
)

// A Key is the index of a variable in [History.Initial].
type Key uint32

// A Value is the last element of a list. In one history, no value may be
// written to a key twice, even by attempts of one call, or equal its initial value.
type Value uint32

// An OpKind says what an [Op] did.
type OpKind uint8

// The kinds of operation.
const (
	Read  OpKind = iota // Key was seen to hold Value
	Write               // Key was set to Value
	Undo                // of the writes still in force, only the first Value stay
)

// An Op is one step of a transaction.
type Op struct {
	Kind  OpKind
	Key   Key
	Value Value
}

// String returns a form such as "r(k1)=7", "w(k1)=8" or "undo(0)".
func (op Op) String() string {
	switch op.Kind {
	case Read:
		return fmt.Sprintf("r(k%d)=%d", op.Key, op.Value)
	case Write:
		return fmt.Sprintf("w(k%d)=%d", op.Key, op.Value)
	default:
		return fmt.Sprintf("undo(%d)", op.Value)
	}
}

// An Outcome says how an attempt ended, and so what is required of it.
type Outcome uint8

const (
	// Committed means that the reads and writes must fit the serial order.
	Committed Outcome = iota
	// Failed means that the block's own error or panic reached the caller. The
	// reads must fit the serial order, and the writes must have no effect.
	Failed
	// Aborted means that the attempt was rerun or given up. The reads must be of
	// a consistent state that includes all that returned before the call began,
	// and the writes must have no effect.
	Aborted
)

// String returns the outcome's name in lower case.
func (o Outcome) String() string {
	return [...]string{"committed", "failed", "aborted"}[o]
}

// A Txn is one attempt at a transaction.
type Txn struct {
	Client  int
	Label   string // shown in witnesses: a policy's name, for example
	Call    int64  // before the call began; the same for all its attempts
	Return  int64  // after the call returned or the next attempt began
	Outcome Outcome
	Ops     []Op

	// ReadsLater marks a snapshot that was read after its call had returned. What
	// it saw must fit the serial order, but is in nobody's causal past.
	ReadsLater bool
}

// String returns the attempt on one line.
func (t Txn) String() string {
	return t.format(func(Op) bool { return true })
}

// format prints the operations that show accepts, and "..." for each run of others.
func (t Txn) format(show func(Op) bool) string {
	var b strings.Builder
	fmt.Fprintf(&b, "client %d [%d,%d] ", t.Client, t.Call, t.Return)
	if t.Label != "" {
		b.WriteString(t.Label + " ")
	}
	b.WriteString(t.Outcome.String() + ":")
	skipping := false
	for _, op := range t.Ops {
		shown := show(op)
		if shown {
			b.WriteString(" " + op.String())
		} else if !skipping {
			b.WriteString(" ...")
		}
		skipping = !shown
	}
	return b.String()
}

// A History is every attempt made on some variables between two moments at
// which no call was running. Its last transaction should read every variable,
// since a lost write shows only in a later read.
type History struct {
	Initial []Value // by key
	Txns    []Txn   // in any order
}

// validate rejects a history that no recording could have produced.
func (h History) validate() error {
	for _, t := range h.Txns {
		if t.Return < t.Call {
			return fmt.Errorf("history: return before call in %v", t)
		}
		writes := Value(0)
		for _, op := range t.Ops {
			switch {
			case op.Kind == Undo && op.Value > writes:
				return fmt.Errorf("history: %v keeps more writes than were made in %v", op, t)
			case op.Kind == Undo:
				writes = op.Value
			case uint64(op.Key) >= uint64(len(h.Initial)):
				return fmt.Errorf("history: k%d has no initial value in %v", op.Key, t)
			case op.Kind == Write:
				writes++
			}
		}
	}
	return nil
}
