package purity

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
)

// The body behind an interface or a function variable cannot be seen, so such a
// call is judged by its signature.

var (
	clockName   = regexp.MustCompile(`(?i)(now|clock)(fn|func)?$`)
	copyingVerb = regexp.MustCompile(`Clone|Copy|^New`)
	loggingVerb = regexp.MustCompile(`^(Trace|Debug|Info|Warn|Warning|Error|Print|Log|Msg)(f|w|ln)?$`)
)

// unseen returns the interface value or function that a call goes through, if
// the body that it runs is unknown.
func (w *walker) unseen(callee *value) (through *value, ok bool) {
	switch funcs := callee.own().funcs; {
	case len(funcs) == 0:
		return callee, true
	case len(funcs) == 1 && funcs[0].recv != nil:
		fn := funcs[0].fn
		if fn.Pkg() != nil && !w.isStandard(fn.Pkg()) && types.IsInterface(fn.Signature().Recv().Type()) {
			return w.load(*funcs[0].recv), true
		}
	}
	return nil, false
}

// unseenCall checks a call through x, and returns its results. An interface
// among them stands for a part of x, as the result of logger.With does.
func (w *walker) unseenCall(e *ast.CallExpr, sig *types.Signature, x *value, args []place) []*value {
	if w.forEffect(e, sig, args) {
		w.effect(e, calleeText(e), place{base: x})
	}
	results := make([]*value, sig.Results().Len())
	if fn := w.callee(e); fn != nil && copyingVerb.MatchString(fn.Name()) {
		return results
	}
	for i := range results {
		switch t := sig.Results().At(i).Type(); {
		case isService(t):
			results[i] = x.child(service)
		case typeName(t) == "time.Time" && clockName.MatchString(calleeText(e)):
			results[i] = rising(clockPath)
		}
	}
	return results
}

// isService reports whether t is an interface that is there to be called.
func isService(t types.Type) bool {
	methods, ok := t.Underlying().(*types.Interface)
	return ok && methods.NumMethods() > 0 && !isError(t) && !is[*types.TypeParam](t)
}

// forEffect reports whether a call can only be meant to act outside the attempt:
// it gives the attempt nothing, or has the signature of a request.
func (w *walker) forEffect(e *ast.CallExpr, sig *types.Signature, args []place) bool {
	if slices.ContainsFunc(args, func(p place) bool { return w.load(p).holdsTx() }) {
		return false
	}
	n := sig.Results().Len()
	if n > 0 && isError(sig.Results().At(n-1).Type()) && takes(sig, "context.Context") {
		return true
	}
	return (n == 0 || w.discarded == e) && !slices.ContainsFunc(args, func(p place) bool {
		switch shape(p.typ).(type) {
		case *types.Pointer, *types.Map, *types.Slice:
			return len(w.load(p).origins()) == 0 // the attempt's own, to fill in
		}
		return signatureOf(p.typ) != nil
	})
}

// effect handles a call for its effect through p. It does no harm if the attempt
// made p.
func (w *walker) effect(at ast.Node, what string, p place, via ...string) {
	x := w.load(p)
	concrete := p.typ != nil && !types.IsInterface(p.typ) && signatureOf(p.typ) == nil
	if concrete || typeName(p.typ) == "testing.TB" || x.holdsTx() || len(x.own().funcs) > 0 || w.silenced(at) {
		return
	}
	for _, o := range x.origins() {
		switch {
		case o.Root == volatileRoot:
		case w.isParam(o) && (w.helper || o.Path == "" && typeName(w.roots[o.Root].Type()) != "context.CancelFunc"):
			w.sum.Effects = note(w.sum.Effects, argUse{o, what})
		default:
			w.record(at, acts.in(what, via...))
		}
	}
}

// isLogging reports whether fn looks like a method of a logger. Loggers write
// through interfaces and pools, where a walk loses track.
func isLogging(fn *types.Func) bool {
	sig := fn.Signature()
	return sig.Recv() != nil && sig.Results().Len() == 0 && loggingVerb.MatchString(fn.Name()) &&
		(sig.Params().Len() == 0 || !isError(sig.Params().At(0).Type()))
}
