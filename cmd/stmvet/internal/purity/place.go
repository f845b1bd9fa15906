package purity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// A place is an operand: a variable or a temporary, and a path into it.
type place struct {
	root  *types.Var // nil for a temporary
	base  *value     // the value of root, or the temporary
	steps []string
	key   *value     // the index, if the place is an element of a map
	typ   types.Type // nil if unknown
}

func argument(args []place, i int) place {
	if i < len(args) {
		return args[i]
	}
	return place{}
}

func (p place) extend(steps ...string) place {
	for _, step := range steps {
		if n := len(p.steps) - 1; n >= 0 && p.steps[n] == address && step == elem {
			p.steps = p.steps[:n]
		} else {
			p.steps = append(slices.Clip(p.steps), step)
		}
		p.key, p.typ = nil, nil
	}
	return p
}

// load returns the value at p.
func (w *walker) load(p place) *value {
	if isTx(p.typ) {
		return from(txRoot)
	}
	i := slices.Index(p.steps, address)
	if i < 0 {
		return p.base.at(p.steps...)
	}
	target := place{root: p.root, base: p.base, steps: p.steps[:i]}
	pointer := &value{}
	for _, o := range w.locations(target) {
		pointer.Origins = append(pointer.Origins, o.extend(address))
	}
	return pointer.with(elem, w.load(target)).at(p.steps[i+1:]...)
}

// locations returns the memory that p may name, if the attempt does not own it.
func (w *walker) locations(p place) []origin {
	for i, step := range slices.Backward(p.steps) {
		if !isIndirect(step) {
			continue
		}
		var found []origin
		for _, o := range w.load(place{root: p.root, base: p.base, steps: p.steps[:i]}).origins() {
			if o.Root != txRoot && o.Root != volatileRoot && !strings.Contains(o.Path, service) {
				found = append(found, o.extend(p.steps[i:]...))
			}
		}
		return found
	}
	if w.isOuter(p.root) {
		return []origin{origin{Root: w.rootOf(p.root)}.extend(p.steps...)}
	}
	return nil
}

// locate evaluates e as far as the place that it names.
func (w *walker) locate(e ast.Expr) place {
	p := w.locateUntyped(ast.Unparen(e))
	p.typ = w.info.TypeOf(e)
	return p
}

func (w *walker) locateUntyped(e ast.Expr) place {
	switch e := e.(type) {
	case *ast.Ident:
		return w.locateName(e)
	case *ast.SelectorExpr:
		return w.locateSelector(e)
	case *ast.StarExpr:
		return w.locate(e.X).extend(elem)
	case *ast.IndexExpr:
		return w.locateIndex(e)
	case *ast.IndexListExpr:
		return w.locate(e.X)
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			return w.locate(e.X).extend(address)
		}
	}
	return place{base: w.compute(e)}
}

func (w *walker) locateName(id *ast.Ident) place {
	switch obj := w.info.ObjectOf(id).(type) {
	case *types.Func:
		return place{base: &value{funcs: []callable{{fn: obj.Origin()}}}}
	case *types.Var:
		if id.Name == "_" {
			break
		}
		p := place{root: obj, base: w.lookup(w.state, obj)}
		if e := w.aliases[obj]; e != nil && p.base.own().funcs == nil && w.isOuter(obj) {
			w.aliases[obj] = nil // e may mention obj
			if x := w.peek(e); x.own().funcs != nil {
				p.base = x
			}
			w.aliases[obj] = e
		}
		return p
	}
	return place{}
}

func (w *walker) locateSelector(e *ast.SelectorExpr) place {
	sel := w.info.Selections[e]
	if sel == nil || sel.Kind() == types.MethodExpr {
		return w.locateName(e.Sel)
	}
	fn, ok := sel.Obj().(*types.Func)
	if !ok {
		return fields(w.locate(e.X), sel.Index())
	}
	return place{base: w.method(w.locate(e.X), fn, sel.Index())}
}

// fields follows a selection's field indexes, through embedded pointers.
func fields(p place, indexes []int) place {
	for _, i := range indexes {
		t := shape(p.typ)
		if pointer, ok := t.(*types.Pointer); ok {
			p, t = p.extend(elem), shape(pointer.Elem())
		}
		s, ok := t.(*types.Struct)
		if !ok {
			return place{}
		}
		p = p.extend(s.Field(i).Name())
		p.typ = s.Field(i).Type()
	}
	return p
}

// method returns fn bound to the receiver that a selection finds in p.
func (w *walker) method(p place, fn *types.Func, indexes []int) *value {
	recv := fields(p, indexes[:len(indexes)-1])
	t := recv.typ
	switch has, wants := is[*types.Pointer](shape(t)), is[*types.Pointer](shape(fn.Signature().Recv().Type())); {
	case wants && !has:
		recv = recv.extend(address)
	case has && !wants:
		recv = recv.extend(elem)
	}
	recv.typ = t
	bound := &value{funcs: []callable{{fn: fn.Origin(), recv: &recv}}}
	if w.load(recv).holdsTx() {
		return join(bound, from(txRoot))
	}
	return bound
}

func (w *walker) locateIndex(e *ast.IndexExpr) place {
	p := w.locate(e.X)
	index := w.eval(e.Index)
	step := "[" + types.ExprString(e.Index) + "]"
	// A loop that assigns to s[i] is taken to assign to all of s.
	if v := w.variable(e.Index); v != nil && slices.Contains(w.counters, v) {
		step = elem
	}
	switch shape(p.typ).(type) {
	case *types.Signature:
		return p
	case *types.Pointer:
		return p.extend(elem, arrayElem)
	case *types.Array:
		return p.extend(arrayElem)
	case *types.Map:
		p = p.extend(step)
		p.key = index
		return p
	}
	return p.extend(step)
}

// variable returns the variable that e names, or nil.
func (w *walker) variable(e ast.Expr) *types.Var {
	id, _ := ast.Unparen(e).(*ast.Ident)
	v, _ := w.info.ObjectOf(id).(*types.Var)
	return v
}
