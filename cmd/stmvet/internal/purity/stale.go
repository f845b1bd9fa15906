package purity

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// A captured variable that only some attempts assign can be left with the value
// from an attempt that was thrown away.

// An assignment replaces a location that outlives the attempt.
type assignment struct {
	to      origin
	typ     types.Type // nil if unknown
	finding *finding   // nil if it is not to be reported
}

// outputs says what an attempt has assigned on its way to one point.
type outputs struct {
	always, sometimes []assignment

	// A path is set aside, under a number higher than any before, if it fails or
	// if either all attempts take it or none do. When it meets a path with a lower
	// number, it does not matter that they have assigned different things.
	aside int
}

func covered(o origin, by []assignment) bool {
	return slices.ContainsFunc(by, func(a assignment) bool {
		return a.to.Root == o.Root && strings.HasPrefix(o.Path+"/", a.to.Path+"/")
	})
}

func (o *outputs) assignAlways(a assignment) {
	this := []assignment{a}
	o.sometimes = slices.DeleteFunc(slices.Clone(o.sometimes), func(b assignment) bool { return covered(b.to, this) })
	if !covered(a.to, o.always) {
		o.always = append(slices.Clip(o.always), a)
	}
}

func (o *outputs) assignSometimes(a assignment) {
	if !covered(a.to, o.always) && !covered(a.to, o.sometimes) {
		o.sometimes = append(slices.Clip(o.sometimes), a)
	}
}

// meet returns the outputs where two paths meet.
func meet(a, b outputs) outputs {
	if a.aside > b.aside {
		a, b = b, a
	}
	met, uncertain := a, b.sometimes
	if a.aside == b.aside {
		met.always, uncertain = nil, slices.Concat(a.always, b.always, b.sometimes)
		for _, x := range slices.Concat(a.always, b.always) {
			if covered(x.to, a.always) && covered(x.to, b.always) {
				met.assignAlways(x)
			}
		}
	}
	for _, x := range uncertain {
		met.assignSometimes(x)
	}
	return met
}

func (w *walker) setAside() {
	w.asides++
	w.aside = w.asides
}

// noteAssignment records a change that replaces the location o.
func (w *walker) noteAssignment(at ast.Node, what string, o origin, t types.Type, c change) {
	a := assignment{to: o, typ: t}
	if f, ok := w.blame(at, leavesStale.in(what)); ok && !c.foreign {
		a.finding = &f
	}
	if c.Sometimes {
		w.assignSometimes(a)
	} else {
		w.assignAlways(a)
	}
}

// stale returns what only some attempts assign. If they all assign a boolean, an
// enumeration or an error, that is taken to say whether the other values count.
func (o outputs) stale() []assignment {
	isBool := func(a assignment) bool {
		basic, ok := shape(a.typ).(*types.Basic)
		return ok && basic.Kind() == types.Bool
	}
	guarded := slices.ContainsFunc(o.always, func(a assignment) bool {
		return isBool(a) || isError(a.typ) || is[*types.Named](a.typ) && is[*types.Basic](shape(a.typ))
	})
	return slices.DeleteFunc(slices.Clone(o.sometimes), func(a assignment) bool {
		return a.finding == nil || guarded && !isBool(a)
	})
}

// invariant reports whether e, whose value is x, is the same in every attempt.
// It is if all its variables come from outside the transaction.
func (w *walker) invariant(e ast.Expr, x *value) bool {
	varies := func(x *value) bool {
		return x.holdsTx() || slices.ContainsFunc(x.origins(), func(o origin) bool { return o.Root < 0 })
	}
	if e == nil || varies(x) {
		return false
	}
	for n := range ast.Preorder(e) {
		id, _ := n.(*ast.Ident)
		v, ok := w.info.Uses[id].(*types.Var)
		if !ok || v.IsField() {
			continue
		}
		x := w.lookup(w.state, v)
		if isTx(v.Type()) || varies(x) || len(x.origins()) == 0 && !slices.Contains(w.counters, v) {
			return false
		}
	}
	return true
}

// fails reports whether s returns an error, after which the caller does not look
// at what the block assigned. In doubt, an early return is taken to, and the last
// statement of a function is not.
func (w *walker) fails(s *ast.ReturnStmt, f *frame) bool {
	results := f.sig.Results()
	if len(s.Results) == 0 || !isError(results.At(results.Len()-1).Type()) {
		return false
	}
	return w.isFailure(s.Results[len(s.Results)-1], !slices.Contains(f.body.List, ast.Stmt(s)))
}

// isFailure reports whether the error e is not nil. If it cannot tell, it returns
// likely.
func (w *walker) isFailure(e ast.Expr, likely bool) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.CallExpr:
		if fn := w.callee(e); fn != nil {
			return !takesTx(fn.Type()) && (likely || fn.Pkg().Name() == "errors" || fn.Pkg().Name() == "fmt")
		}
		return likely && !takesTx(w.info.TypeOf(e.Fun))
	case *ast.Ident:
		v := w.variable(e)
		return v != nil && (likely || v.Kind() == types.PackageVar)
	}
	return true
}
