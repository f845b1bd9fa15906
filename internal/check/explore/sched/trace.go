//go:build explore

package sched

import (
	"fmt"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/internal/step"
)

// A trace is a run in words.
type trace struct {
	lines  []string
	thread int
	names  map[uintptr]string // of objects, by address
}

func newTrace() *trace { return &trace{thread: -1, names: make(map[uintptr]string)} }

// Tracing reports whether [Run.Note] has any effect, so that a test can save
// the cost of formatting.
func (r *Run) Tracing() bool { return r.trace != nil && r.together }

// Note adds a line about the running thread to the trace.
func (r *Run) Note(text string) {
	if r.Tracing() {
		r.trace.add(r.running, "-- "+text)
	}
}

// Label names, in the trace, what pointer points to and the fields within it.
func Label[T any](r *Run, name string, pointer *T) {
	if r.trace != nil {
		r.trace.label(name, reflect.ValueOf(pointer).Pointer(), reflect.TypeFor[T]())
	}
}

var stepPackage = reflect.TypeFor[step.Op]().PkgPath()

func (t *trace) label(name string, address uintptr, typ reflect.Type) {
	switch {
	case typ.PkgPath() == stepPackage:
		t.names[address] = name
	case typ.Kind() == reflect.Struct:
		for field := range typ.Fields() {
			t.label(name+"."+field.Name, address+field.Offset, field.Type)
		}
	}
}

func (t *trace) add(thread int, text string) {
	if thread != t.thread {
		t.lines, t.thread = append(t.lines, ""), thread
	}
	t.lines = append(t.lines, Name(thread)+"  "+text)
}

func (t *trace) step(thread int, op step.Op) {
	address := uintptr(op.Object)
	if t.names[address] == "" {
		t.names[address] = fmt.Sprintf("#%d", len(t.names))
	}
	relation := "is"
	if op.Wrote {
		relation = ":="
	}
	what := fmt.Sprintf("%-6s %s %s %d", op.Name, t.names[address], relation, int64(op.Value))
	t.add(thread, fmt.Sprintf("%-36s %s", what, callers()))
}

// callers returns the line that took a step, and the innermost functions.
func callers() string {
	const depth = 4
	var pcs [16]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(4, pcs[:])])
	var line string
	var functions []string
	for more := true; more && len(functions) < depth; {
		var f runtime.Frame
		if f, more = frames.Next(); strings.HasPrefix(f.Function, stepPackage+".") {
			continue
		}
		if line == "" {
			line = fmt.Sprintf("%s:%d", path.Base(f.File), f.Line)
		}
		name := strings.ReplaceAll(f.Function, "[...]", "")
		functions = append(functions, name[strings.LastIndex(name, ".")+1:])
	}
	return fmt.Sprintf("%-18s %s", line, strings.Join(functions, " < "))
}

// String leaves out the middle of a long trace, such as a livelock's.
func (t *trace) String() string {
	const head, tail = 1000, 200
	lines := t.lines
	if n := len(lines) - head - tail; n > 0 {
		lines = slices.Concat(lines[:head], []string{fmt.Sprintf("... %d lines ...", n)}, lines[head+n:])
	}
	return strings.Join(lines, "\n") + "\n"
}
