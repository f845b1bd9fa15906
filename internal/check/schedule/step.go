package schedule

import (
	"fmt"
	"strconv"

	"github.com/mvtl/mvtl/clock"
)

// An Op is what a [Step] does.
type Op string

// The operations, as scripts spell them.
const (
	Begin   Op = "begin"
	Read    Op = "read"
	Write   Op = "write"
	Commit  Op = "commit"
	Fail    Op = "fail"
	Cancel  Op = "cancel"
	resumes Op = "resumes" // only expected, never played
)

// A Step is one operation of a named transaction.
type Step struct {
	Txn string
	Op  Op

	Key   string // of a Read or Write
	Value int    // of a Write

	Policy   string          // of a Begin
	At       clock.Timestamp // to which a Begin sets the clock, unless zero
	Attempts int             // that a Begin allows; zero means one

	Line int // in its script, if it has one
}

// String returns the step as a script has it.
func (s Step) String() string {
	text := s.Txn + " " + string(s.Op)
	for _, word := range []string{s.Key, s.Policy} {
		if word != "" {
			text += " " + word
		}
	}
	if s.Op == Write {
		text += " " + strconv.Itoa(s.Value)
	}
	if s.At != clock.Zero {
		text += " at " + s.At.String()
	}
	if s.Attempts != 0 {
		text += " attempts " + strconv.Itoa(s.Attempts)
	}
	return text
}

// A Kind is the main part of a [Result].
type Kind string

// The kinds of result, as scripts spell them.
const (
	OK        Kind = "ok"
	Got       Kind = "got" // a script gives only the value
	Blocked   Kind = "blocked"
	Restarted Kind = "restarted"
	Committed Kind = "committed"
	Aborted   Kind = "aborted"
	Failed    Kind = "failed"
	Canceled  Kind = "canceled"
	omitted   Kind = "-"
)

// A Cause says why a transaction aborted.
type Cause string

// The causes, as scripts spell them.
const (
	ByRead     Cause = "read"     // a read left no timestamp to commit at
	ByWrite    Cause = "write"    // a write left none
	ByDeadlock Cause = "deadlock" // it was chosen to break a cycle of waits
	ByPolicy   Cause = "policy"   // its policy gave an answer that it could not use
)

// A Result is what came of a [Step].
type Result struct {
	Kind  Kind
	Value int             // that was Got
	At    clock.Timestamp // at which it Committed; zero if unknown
	Cause Cause           // by which it Aborted; empty if unknown
}

// Ends reports whether the transaction is over.
func (r Result) Ends() bool {
	return r.Kind == Committed || r.Kind == Aborted || r.Kind == Failed || r.Kind == Canceled
}

// String returns the result as a script has it.
func (r Result) String() string {
	switch {
	case r.Kind == Got:
		return strconv.Itoa(r.Value)
	case r.At != clock.Zero:
		return fmt.Sprintf("%s at %v", r.Kind, r.At)
	case r.Cause != "":
		return fmt.Sprintf("%s by %s", r.Kind, r.Cause)
	}
	return string(r.Kind)
}

// admits reports whether got is r, in all that r specifies.
func (r Result) admits(got Result) bool {
	return r.Kind == got.Kind && r.Value == got.Value &&
		(r.At == clock.Zero || r.At == got.At) && (r.Cause == "" || r.Cause == got.Cause)
}
