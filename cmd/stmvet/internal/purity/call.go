package purity

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/types/typeutil"
)

// A callable is a function whose body is known. One of lit, fn and yield is set.
type callable struct {
	lit   *ast.FuncLit
	fn    *types.Func
	recv  *place  // the receiver that fn is bound to
	yield **value // collects the arguments, for an iterator
}

func (f callable) same(g callable) bool { return f.lit == g.lit && f.fn == g.fn && f.yield == g.yield }

// A site is a call of a declared function.
type site struct {
	at   ast.Node
	fn   *types.Func
	args []place // the receiver first; variadic arguments as one slice
}

func (s site) arg(i int) place { return argument(s.args, i) }

func (w *walker) call(e *ast.CallExpr) []*value {
	if w.info.Types[e.Fun].IsType() {
		return []*value{w.convert(e)}
	}
	if b, ok := typeutil.Callee(w.info, e).(*types.Builtin); ok {
		return []*value{w.builtin(e, b.Name())}
	}
	callee := w.eval(e.Fun)
	args := w.operands(e.Args)
	w.checkEncoding(e, args)
	sig := signatureOf(w.info.TypeOf(e.Fun))
	if sig != nil && sig.Variadic() && !e.Ellipsis.IsValid() {
		fixed := min(sig.Params().Len()-1, len(args))
		var rest *value
		for _, arg := range args[fixed:] {
			rest = join(rest, w.load(arg))
		}
		args = append(args[:fixed], place{base: holder(rest)})
	}
	results := w.invoke(e, callee, args)
	if through, ok := w.unseen(callee); ok && sig != nil {
		return w.unseenCall(e, sig, through, args)
	}
	return results
}

func (w *walker) operands(list []ast.Expr) []place {
	var args []place
	for _, e := range list {
		tuple, ok := w.info.TypeOf(e).(*types.Tuple)
		if !ok {
			args = append(args, w.locate(e))
			continue
		}
		for i, x := range w.evalAll(list, tuple.Len()) {
			args = append(args, place{base: x, typ: tuple.At(i).Type()})
		}
	}
	return args
}

// invoke calls each function that callee may be.
func (w *walker) invoke(at ast.Node, callee *value, args []place) []*value {
	w.noteCall(callee, args)
	funcs := callee.own().funcs
	if len(funcs) == 0 {
		w.unknownCall(args)
		return nil
	}
	if len(funcs) == 1 {
		return w.invokeOne(at, funcs[0], args)
	}
	var results []*value
	before, after := w.state, unreachable
	for _, f := range funcs {
		w.state = before.fork()
		for i, x := range w.invokeOne(at, f, args) {
			if i == len(results) {
				results = append(results, nil)
			}
			results[i] = join(results[i], x)
		}
		after = w.either(after, w.state)
	}
	w.state = after
	return results
}

func (w *walker) invokeOne(at ast.Node, f callable, args []place) []*value {
	switch {
	case f.lit != nil:
		return w.inline(at, f.lit, args)
	case f.yield != nil:
		for i, arg := range args {
			step := mapKey
			if i == len(args)-1 {
				step = elem
			}
			*f.yield = (*f.yield).with(step, join((*f.yield).at(step), w.load(arg)))
		}
		return nil
	case f.fn.Pkg() == nil: // error.Error
		return nil
	case f.recv != nil:
		args = append([]place{*f.recv}, args...)
	}
	s := site{at, f.fn, args}
	switch {
	case w.decls[f.fn] != nil:
		if !w.muted && !slices.Contains(w.sum.callees, f.fn) {
			w.sum.callees = append(w.sum.callees, f.fn)
		}
	case isLibrary(f.fn.Pkg()):
		return w.libraryCall(s)
	case w.isStandard(f.fn.Pkg()) && !w.pass.ImportObjectFact(f.fn, new(summary)):
		return []*value{modelOf(fullName(f.fn))(w, s)}
	}
	if recv := f.fn.Signature().Recv(); recv != nil && types.IsInterface(recv.Type()) {
		w.unknownCall(args)
		return nil
	}
	return w.replay(s, w.summaryOf(f.fn))
}

// unknownCall handles a callee that cannot be seen. Given a Tx, it may Retry.
func (w *walker) unknownCall(args []place) {
	if slices.ContainsFunc(args, func(p place) bool { return w.load(p).holdsTx() }) {
		w.sum.Retries = true
	}
}

// iterate runs an iterator, and returns it as a container of what it yields.
func (w *walker) iterate(at ast.Node, seq *value) *value {
	if len(seq.own().funcs) == 0 {
		return seq
	}
	yielded := &value{Origins: seq.Origins}
	w.perhaps(func() {
		w.invoke(at, seq, []place{{base: &value{funcs: []callable{{yield: &yielded}}}}})
	})
	return yielded
}
