package purity

import (
	"go/ast"
	"go/token"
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
)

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
	usedLate = problem{escape,
		"uses a Tx after its block has ended: read the values in the block, and capture those"}
	mutates = problem{mutation,
		"changes memory that other transactions can see: change a copy (maps.Clone, slices.Clone, c := *p), then Set it"}
	appends = problem{mutation,
		"may write to an array that other transactions can see: append to slices.Clip(s) or slices.Clone(s)"}
	accumulates = problem{accumulation,
		"builds on what an earlier attempt left: reset the variable at the top of the block, or update it in tx.OnCommit"}
)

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

func (w *walker) report(at ast.Node, what string, p problem) {
	w.record(at, finding{Advice: p.advice, Kind: p.kind, What: what})
}

func (w *walker) record(at ast.Node, f finding) {
	if w.muted || w.ignored[w.lineOf(at.Pos())] {
		return
	}
	f.pos = at.Pos()
	// A closure declared outside the transaction may have other callers, so
	// the blame goes to the call.
	for i := len(w.frames) - 1; i >= 0; i-- {
		if site := w.frames[i].blame; site != nil && within(w.frames[i].node, f.pos) {
			f.pos, f.Via = site.Pos(), append([]string{calleeText(site)}, f.Via...)
			if w.ignored[w.lineOf(f.pos)] {
				return
			}
		}
	}
	w.findings = append(w.findings, f)
}

func (c *checker) publish(findings []finding) {
	for _, f := range findings {
		c.found = append(c.found, analysis.Diagnostic{Pos: f.pos, Category: string(f.Kind), Message: f.message()})
	}
}
