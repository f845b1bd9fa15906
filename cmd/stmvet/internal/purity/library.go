package purity

import (
	"go/ast"
	"go/types"
	"slices"
	"strconv"
	"strings"
)

const (
	stmPath         = "github.com/mvtl/mvtl/stm"
	collectionsPath = "github.com/mvtl/mvtl/collections"
)

func isLibrary(pkg *types.Package) bool {
	return pkg != nil && (pkg.Path() == stmPath || pkg.Path() == collectionsPath)
}

// isTx reports whether t is Tx or a pointer to it.
func isTx(t types.Type) bool { return typeName(t) == stmPath+".Tx" }

func takesTx(t types.Type) bool {
	sig := signatureOf(t)
	return sig != nil && slices.ContainsFunc(inputs(sig), func(v *types.Var) bool { return isTx(v.Type()) })
}

func startsTransaction(fn *types.Func) bool {
	name := strings.TrimSuffix(fn.Name(), "Context")
	return isLibrary(fn.Pkg()) && (name == "Atomically" || name == "View")
}

// outsideOnly lists the functions that must not be called in a transaction,
// besides those that start one.
var outsideOnly = map[string]problem{
	"stm.Var.Load":   loads,
	"stm.Var.Store":  stores,
	"stm.NewTimer":   startsTimer,
	"stm.Timer.Stop": stopsTimer,
}

// retrying lists the functions that can make a View run again.
var retrying = []string{"stm.Tx.Retry", "stm.Tx.Check", "stm.Timer.Wait", "collections.Queue.Pop", "collections.Queue.Push"}

// libraryCall handles a call into the stm or collections package.
func (w *walker) libraryCall(s site) []*value {
	name := shortName(s.fn)
	if p, ok := outsideOnly[name]; ok {
		w.report(s.at, name, p)
	} else if startsTransaction(s.fn) {
		w.report(s.at, name, nests)
	}
	if !takesTx(s.fn.Type()) {
		return nil
	}
	w.sum.Retries = w.sum.Retries || slices.Contains(retrying, name)

	// The path tells this read from others, for tests against nil.
	offset := w.pass.Fset.Position(s.at.Pos()).Offset
	stored := &value{Origins: []origin{{storedRoot, "/" + strconv.Itoa(offset)}}}
	tx := []place{{base: from(txRoot)}}
	switch name {
	case "stm.Tx.Retry":
		w.dead = true
	case "stm.Tx.OnCommit":
		w.later(s.at, w.load(s.arg(1)))
	case "stm.Tx.Try":
		w.invoke(s.at, w.load(s.arg(1)), tx)
	case "stm.Tx.OrElse":
		w.invoke(s.at, w.load(s.arg(1)).at(elem), tx)
	default:
		w.libraryArguments(s, stored)
	}

	var results []*value
	for result := range s.fn.Signature().Results().Variables() {
		switch t := result.Type(); {
		case is[*types.TypeParam](t):
			results = append(results, stored)
		case isIterator(t):
			results = append(results, join(stored.contents(), from(txRoot)))
		case is[*types.Slice](t):
			results = append(results, holder(stored))
		default:
			results = append(results, nil)
		}
	}
	return results
}

// contents returns a new container whose keys and elements are v.
func (v *value) contents() *value { return holder(v).with(mapKey, v) }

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
