package purity

import (
	"go/ast"
	"go/token"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// A kind names a check. It is the category of a diagnostic.
type kind string

const (
	inputOutput  kind = "io"
	channel      kind = "channel"
	goroutine    kind = "go"
	mutex        kind = "mutex"
	timer        kind = "timer"
	nested       kind = "nested"
	escape       kind = "escape"
	mutation     kind = "mutate"
	accumulation kind = "accumulate"
	staleness    kind = "stale"
	sideEffect   kind = "effect"
	viewWrite    kind = "write"
	snapshotWait kind = "snapshot"
	clockWait    kind = "clock"
	stateWait    kind = "wake"
	contextWait  kind = "context"
)

var waitKinds = []kind{snapshotWait, clockWait, stateWait, contextWait}

// needs returns the traits that make k a mistake in a block.
func (k kind) needs() traits {
	switch k {
	case nested, escape, mutation, clockWait, stateWait:
		return 0
	case viewWrite:
		return readOnly
	case snapshotWait:
		return frozen
	case contextWait:
		return noContext
	}
	return reruns
}

// A problem is a kind of mistake and its remedy.
type problem struct {
	kind   kind
	advice string
}

var (
	doesIO = problem{inputOutput,
		"does I/O in a transaction, which may rerun or abort: do it before the block, or in tx.OnCommit"}
	sends = problem{channel,
		"in a transaction cannot be undone: do it in tx.OnCommit, or use a collections.Queue"}
	receives = problem{channel,
		"in a transaction cannot be undone: receive before the block, or wait on a collections.Queue"}
	selects = problem{channel,
		"in a transaction cannot be undone: choose with tx.OrElse, and cancel with AtomicallyContext"}
	spawns = problem{goroutine,
		"starts a goroutine on every attempt of a transaction: start it in tx.OnCommit"}
	locks = problem{mutex,
		"in a transaction can deadlock, and is not undone: keep the guarded state in a Var, or lock in tx.OnCommit"}
	signals = problem{mutex,
		"in a transaction repeats on every attempt: signal in tx.OnCommit, and wait with tx.Check"}
	sleeps = problem{timer,
		"stalls a transaction: make an stm.NewTimer before the block, and wait on that"}
	startsTimer = problem{timer,
		"in a transaction starts again on every attempt: make the timer before the block"}
	stopsTimer = problem{timer,
		"in a transaction cannot be undone: stop the timer after the block, or in tx.OnCommit"}
	nests = problem{nested,
		"starts a transaction inside another: pass the Tx down, or use tx.Try"}
	loads = problem{nested,
		"reads outside the transaction around it: use Get(tx)"}
	stores = problem{nested,
		"writes outside the transaction around it: use Set(tx, value)"}
	escapes = problem{escape,
		"lets a Tx outlive its block: pass the Tx as an argument, and keep only the values read with it"}
	handsOver = problem{escape,
		"hands a Tx to another goroutine: read the values first, or give each goroutine its own View of a Snapshot"}
	usedLate = problem{escape,
		"uses a Tx after its block has ended: read the values in the block, and capture those"}
	mutates = problem{mutation,
		"changes memory that other transactions can see: change a copy (maps.Clone, slices.Clone, c := *p), then Set it"}
	appends = problem{mutation,
		"may write to an array that other transactions can see: append to slices.Clip(s) or slices.Clone(s)"}
	accumulates = problem{accumulation,
		"builds on what an earlier attempt left: reset the variable at the top of the block, or update it in tx.OnCommit"}
	leavesStale = problem{staleness,
		"happens in only some attempts, so a discarded one can leave its value: reset the variable at the top of the block"}
	publishes = problem{sideEffect,
		"is not undone if the transaction reruns or aborts: do it in tx.OnCommit, or keep the state in a Var"}
	acts = problem{sideEffect,
		"is called for its effect in a transaction, which may rerun or abort: call it in tx.OnCommit"}
	sets = problem{viewWrite,
		"writes in a read-only block, which panics: use Atomically"}
	waitsInVain = problem{snapshotWait,
		"panics if it waits in a Snapshot, which never changes: return an error, or wait in stm.View"}
	waitsForClock = problem{clockWait,
		"waits for the clock, which wakes no transaction: make an stm.NewTimer before the block, and wait on that"}
	waitsForState = problem{stateWait,
		"waits for state outside any Var, which wakes no transaction: keep that state in a Var"}
	waitsForContext = problem{contextWait,
		"waits for a context that the transaction does not have: pass it to AtomicallyContext or ViewContext"}
)

// in returns the finding that the code described by what has p.
func (p problem) in(what string, via ...string) finding {
	return finding{Advice: p.advice, Kind: p.kind, What: what, Via: via}
}

// A finding is a problem, and the code that has it.
type finding struct {
	Advice string
	Kind   kind
	What   string
	Via    []string // the calls that lead to What, outermost first
	pos    token.Pos
}

func (f finding) message() string {
	if len(f.Via) == 0 {
		return f.What + " " + f.Advice
	}
	return f.What + " (via " + strings.Join(f.Via, ", ") + ") " + f.Advice
}

func (w *walker) report(at ast.Node, what string, p problem) { w.record(at, p.in(what)) }

func (w *walker) record(at ast.Node, f finding) {
	if f, ok := w.blame(at, f); ok {
		w.findings = append(w.findings, f)
	}
}

func (w *walker) silenced(at ast.Node) bool { return w.muted || w.ignored[w.lineOf(at.Pos())] }

// blame gives f its position, and reports whether that is not silenced.
func (w *walker) blame(at ast.Node, f finding) (finding, bool) {
	if w.silenced(at) {
		return f, false
	}
	f.pos = at.Pos()
	// A closure declared outside the transaction may have other callers, so
	// the blame goes to the call.
	for _, fr := range slices.Backward(w.frames) {
		if site := fr.blame; site != nil && within(fr.node, f.pos) {
			f.pos, f.Via = site.Pos(), append([]string{calleeText(site)}, f.Via...)
			if w.silenced(site) {
				return f, false
			}
		}
	}
	return f, true
}

// finish returns the findings of a walk of a transaction that has ended.
func (w *walker) finish() []finding {
	for _, a := range w.stale() {
		if !w.isParam(a.to) {
			w.findings = append(w.findings, *a.finding)
		}
	}
	// A Timer that the block has read wakes it.
	return slices.DeleteFunc(w.findings, func(f finding) bool { return w.timed && f.Kind == clockWait })
}

// publish reports the findings that are mistakes in a block with traits t.
func (c *checker) publish(findings []finding, t traits) {
	for _, f := range findings {
		if f.Kind.needs()&^t == 0 {
			c.found = append(c.found, analysis.Diagnostic{Pos: f.pos, Category: string(f.Kind), Message: f.message()})
		}
	}
}
