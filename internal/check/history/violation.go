package history

import (
	"fmt"
	"slices"
	"strings"
)

// An Anomaly is a way in which a history can be wrong.
type Anomaly string

// The anomalies. G0, G1 and G2 are from Adya's thesis (MIT, 1999).
const (
	InternalRead     Anomaly = "internal read"       // contradicts the attempt's own earlier read or write
	GarbageRead      Anomaly = "garbage read"        // of a value that nobody wrote
	FutureRead       Anomaly = "future read"         // of a value not yet written
	AbortedRead      Anomaly = "aborted read"        // G1a: of a write that was aborted or undone
	IntermediateRead Anomaly = "intermediate read"   // G1b: of a write that its own transaction replaced
	LostAppend       Anomaly = "lost append"         // two commits extend the same element
	DuplicateAppend  Anomaly = "duplicated append"   // one append took effect twice
	Cycle            Anomaly = "dependency cycle"    // G0, G1c or G2, with real time
	BadSnapshot      Anomaly = "bad snapshot"        // an aborted attempt saw a torn or stale state
	NotLinearizable  Anomaly = "no sequential order" // a search of all orders found none
)

// A ViolationError is proof that a history is wrong.
type ViolationError struct {
	Anomaly Anomaly
	Witness string // a few lines: the reason, then the calls involved
}

// Error returns the anomaly and, indented below it, the witness.
func (v *ViolationError) Error() string {
	return string(v.Anomaly) + ":\n  " + strings.ReplaceAll(v.Witness, "\n", "\n  ")
}

// longTxn is the length above which a witness omits operations on other keys.
const longTxn = 12

// violation builds a witness from a reason and the transactions and keys it names.
func (h History) violation(a Anomaly, reason string, keys []Key, txns ...node) *ViolationError {
	lines := []string{reason}
	for i, id := range txns {
		if id == none || slices.Contains(txns[:i], id) {
			continue
		}
		t := h.Txns[id]
		lines = append(lines, fmt.Sprintf("T%d = %s", id, t.format(func(op Op) bool {
			return len(t.Ops) <= longTxn || op.Kind == Undo || slices.Contains(keys, op.Key)
		})))
	}
	return &ViolationError{Anomaly: a, Witness: strings.Join(lines, "\n")}
}
