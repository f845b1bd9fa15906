package purity

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The library is known by its signatures and by the verbs in its names, so that
// a type added to it needs no entry here.

const (
	modulePath = "github.com/mvtl/mvtl"
	stmPath    = modulePath + "/stm"
)

var (
	notLibrary   = regexp.MustCompile(`(^|/)(internal|examples|cmd|benchmarks)(/|$)|[_.]test$`)
	viewingVerb  = regexp.MustCompile(`^(View|Watch)`)
	writingVerb  = regexp.MustCompile(`^(Try)?(Set|Update|Put|Add|Delete|Clear|Push|Pop|Drain|Close|Subscribe|Next)($|[A-Z])`)
	retryingVerb = regexp.MustCompile(`^(Retry|Check|Wait|Push|Pop|Next)($|[A-Z])`)
)

// outsideOnly lists the functions that must not be called in a transaction, and
// whose signatures do not show it.
var outsideOnly = map[string]problem{
	"stm.Var.Load":          loads,
	"stm.Var.Format":        loads,
	"stm.Var.MarshalJSON":   loads,
	"stm.Var.Store":         stores,
	"stm.Var.UnmarshalJSON": stores,
	"stm.NewTimer":          startsTimer,
	"stm.Timer.Stop":        stopsTimer,
	"stm.Snapshot.Close":    publishes,
	"remote.Client.Close":   doesIO,
}

func isLibrary(pkg *types.Package) bool {
	if pkg == nil {
		return false
	}
	rest, ok := strings.CutPrefix(pkg.Path(), modulePath+"/")
	return ok && !notLibrary.MatchString(rest)
}

// isTx reports whether t is Tx or a pointer to it.
func isTx(t types.Type) bool { return typeName(t) == stmPath+".Tx" }

func takesTx(t types.Type) bool { return takes(signatureOf(t), stmPath+".Tx") }

// libraryBlocks returns the blocks among the arguments of a library function.
// One that has no Tx, and takes a function of a Tx, starts a transaction.
func libraryBlocks(fn *types.Func) []argBlock {
	sig := fn.Signature()
	block := slices.IndexFunc(inputs(sig), func(v *types.Var) bool { return takesTx(v.Type()) })
	if block < 0 || takesTx(sig) {
		return nil
	}
	var t traits
	if viewingVerb.MatchString(fn.Name()) {
		t |= readOnly
	}
	if t&readOnly == 0 || fn.Pkg().Path() != stmPath { // a remote view can conflict
		t |= reruns
	}
	if takes(sig, stmPath+".Snapshot") {
		t |= frozen
	}
	if !takes(sig, "context.Context") {
		t |= noContext
	}
	return []argBlock{{block, t}}
}

// libraryCall handles a call into the library.
func (w *walker) libraryCall(s site) []*value {
	name, sig := shortName(s.fn), s.fn.Signature()
	// The path tells this read from others, for tests against nil.
	offset := w.pass.Fset.Position(s.at.Pos()).Offset
	stored := &value{Origins: []origin{{storedRoot, "/" + strconv.Itoa(offset)}}}

	switch blocks := libraryBlocks(s.fn); {
	case takesTx(sig):
		w.operation(s, stored)
	case blocks != nil:
		w.report(s.at, name, nests)
		return w.start(s, blocks)
	case outsideOnly[name] != problem{}:
		w.report(s.at, name, outsideOnly[name])
	case takes(sig, "context.Context") || takes(sig, "io.Writer"):
		w.report(s.at, name, doesIO)
		return nil
	default:
		return nil
	}

	var results []*value
	for result := range sig.Results().Variables() {
		switch t := result.Type(); {
		case isIterator(t):
			results = append(results, join(stored.contents(), from(txRoot)))
		case is[*types.TypeParam](t), is[*types.Basic](t), is[*types.Struct](t.Underlying()):
			results = append(results, stored)
		case is[*types.Slice](t) && takesTx(sig):
			results = append(results, holder(stored))
		default:
			results = append(results, nil)
		}
	}
	return results
}

// contents returns a new container whose keys and elements are v.
func (v *value) contents() *value { return holder(v).with(mapKey, v) }

// start handles a call that runs blocks, which are checked on their own. What a
// view hands out is still shared. Any other block may have taken the value out
// of its variable, as Pop does, and then the caller owns it.
func (w *walker) start(s site, blocks []argBlock) (results []*value) {
	for _, b := range blocks {
		block := w.load(s.arg(b.Param))
		for _, o := range block.origins() {
			if w.isParam(o) && o.Path == "" {
				w.sum.Blocks = note(w.sum.Blocks, argBlock{o.Root, b.Traits})
			}
		}
		if b.Traits&readOnly != 0 && w.helper {
			sum, findings := w.sum, w.findings
			w.perhaps(func() { results = w.invoke(s.at, block, txArgument()) })
			w.sum, w.findings = sum, findings
		}
	}
	return results
}

// operation handles a library function that takes a Tx.
func (w *walker) operation(s site, stored *value) {
	name := shortName(s.fn)
	if writingVerb.MatchString(s.fn.Name()) {
		w.report(s.at, name, sets)
	}
	if retryingVerb.MatchString(s.fn.Name()) {
		w.sum.Retries = true
		w.report(s.at, name, waitsInVain)
	}
	w.timed = w.timed || takes(s.fn.Signature(), stmPath+".Timer")
	switch name {
	case "stm.Tx.Check":
		w.wait(s.at, name, w.load(s.arg(1)))
	case "stm.Tx.Retry":
		w.wait(s.at, name, nil)
		w.dead = true
	case "stm.Tx.OnCommit":
		w.later(s.at, w.load(s.arg(1)))
	case "stm.Tx.Try":
		w.invoke(s.at, w.load(s.arg(1)), txArgument())
	case "stm.Tx.OrElse":
		w.orElse(s)
	default:
		w.libraryArguments(s, stored)
	}
}

// libraryArguments checks what a function such as Set or Update is given. An
// argument of a type parameter's type is stored. A function is called with a
// stored value, and its result is stored.
func (w *walker) libraryArguments(s site, stored *value) {
	for i, param := range inputs(s.fn.Signature()) {
		x := w.load(s.arg(i))
		switch t := param.Type().(type) {
		case *types.TypeParam:
		case *types.Signature:
			x = first(w.invoke(s.at, x, slices.Repeat([]place{{base: stored}}, t.Params().Len())))
		default:
			continue
		}
		if x.holdsTx() {
			w.report(s.at, shortName(s.fn), escapes)
		}
	}
}

// later checks a function that runs after the block. It may do anything but
// use the Tx.
func (w *walker) later(at ast.Node, f *value) {
	if !f.holdsTx() {
		return
	}
	seen := false
	for _, c := range f.funcs {
		if c.lit == nil {
			continue
		}
		for _, use := range w.capturedTxs(c.lit) {
			seen = true
			w.report(use, "OnCommit function", usedLate)
		}
	}
	if !seen {
		w.report(at, "OnCommit function", usedLate)
	}
}
