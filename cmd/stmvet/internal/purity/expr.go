package purity

import (
	"go/ast"
	"go/token"
	"go/types"
)

func (w *walker) eval(e ast.Expr) *value {
	if e == nil {
		return nil
	}
	return w.load(w.locate(e))
}

// evalAll evaluates a list of expressions, or one with several results, to n
// values.
func (w *walker) evalAll(list []ast.Expr, n int) []*value {
	values := make([]*value, n)
	if len(list) == 1 && n > 1 {
		if call, ok := ast.Unparen(list[0]).(*ast.CallExpr); ok {
			copy(values, w.call(call))
			return values
		}
	}
	for i, e := range list {
		values[i] = w.eval(e)
	}
	return values
}

// compute evaluates an expression that does not name a place.
func (w *walker) compute(e ast.Expr) *value {
	switch e := e.(type) {
	case *ast.CallExpr:
		return first(w.call(e))
	case *ast.FuncLit:
		w.noteCaptures(e)
		closure := &value{funcs: []callable{{lit: e}}}
		if len(w.capturedTxs(e)) > 0 {
			return join(closure, from(txRoot))
		}
		return closure
	case *ast.CompositeLit:
		return w.composite(e)
	case *ast.SliceExpr:
		return w.slice(e)
	case *ast.TypeAssertExpr:
		return w.eval(e.X)
	case *ast.BinaryExpr:
		x, y := w.eval(e.X), w.eval(e.Y)
		switch e.Op {
		case token.LSS, token.LEQ:
			x = x.negate()
		case token.GTR, token.GEQ, token.SUB, token.QUO:
			y = y.negate()
		}
		return derived(x, y)
	case *ast.UnaryExpr:
		x := w.eval(e.X)
		switch e.Op {
		case token.ARROW:
			w.report(e, "channel receive", receives)
		case token.NOT, token.SUB:
			return x.negate()
		default:
			return x
		}
	}
	return nil
}

func first(values []*value) *value {
	if len(values) == 0 {
		return nil
	}
	return values[0]
}

// derived returns a number, string or boolean computed from a and b.
func derived(a, b *value) *value {
	x := join(&value{Origins: a.origins()}, &value{Origins: b.origins()})
	return x.unless([]origin{{Root: txRoot}})
}

func (w *walker) composite(e *ast.CompositeLit) *value {
	t := shape(w.info.TypeOf(e))
	pointer, elided := t.(*types.Pointer) // as in []*T{{...}}
	if elided {
		t = shape(pointer.Elem())
	}
	var v *value
	for i, item := range e.Elts {
		var key ast.Expr
		if pair, ok := item.(*ast.KeyValueExpr); ok {
			key, item = pair.Key, pair.Value
		}
		step := elem
		switch t := t.(type) {
		case *types.Struct:
			step = t.Field(i).Name()
			if id, ok := key.(*ast.Ident); ok {
				step = id.Name
			}
		case *types.Array:
			step = arrayElem
		case *types.Map:
			v = v.with(mapKey, join(v.at(mapKey), w.eval(key)))
		}
		v = v.with(step, join(v.at(step), w.eval(item)))
	}
	if elided {
		return holder(v)
	}
	return v
}

func (w *walker) slice(e *ast.SliceExpr) *value {
	p := w.locate(e.X)
	w.evalAll([]ast.Expr{e.Low, e.High, e.Max}, 3)
	v := w.load(p)
	switch shape(p.typ).(type) {
	case *types.Array:
		v = w.load(p.extend(address)).with(elem, v.at(arrayElem))
	case *types.Pointer:
		v = v.with(elem, v.at(elem, arrayElem))
	}
	v = v.own()
	v.Full = e.Slice3 && types.ExprString(e.High) == types.ExprString(e.Max) || v.Full && e.High == nil
	if w.isZero(e.High) {
		// s[:0] has the memory of s and none of its contents. That resets a
		// captured slice, but does not make a shared one safe.
		kept := &value{Full: v.Full}
		for _, o := range v.Origins {
			if o.Root < w.params {
				kept.Origins = append(kept.Origins, o.extend(elem, address))
			}
		}
		return kept
	}
	return v
}

func (w *walker) isZero(e ast.Expr) bool {
	constant := w.info.Types[e].Value
	return constant != nil && constant.String() == "0"
}

// capturedTxs returns the expressions through which lit reaches a Tx that is
// declared outside it.
func (w *walker) capturedTxs(lit *ast.FuncLit) []ast.Expr {
	var found []ast.Expr
	ast.Inspect(lit.Body, func(n ast.Node) bool {
		e, ok := n.(ast.Expr)
		if !ok {
			return true
		}
		root := e
		for {
			selector, ok := root.(*ast.SelectorExpr)
			if !ok {
				break
			}
			root = selector.X
		}
		v := w.variable(root)
		if v == nil || v.IsField() || within(lit, v.Pos()) {
			return true
		}
		if isTx(v.Type()) || isTx(w.info.TypeOf(e)) || w.vars[v].holdsTx() && w.eval(e).holdsTx() {
			found = append(found, e)
		}
		return false
	})
	return found
}

func (w *walker) convert(e *ast.CallExpr) *value {
	x := w.eval(e.Args[0])
	if is[*types.Basic](shape(w.info.TypeOf(e.Args[0]))) && !is[*types.Basic](shape(w.info.TypeOf(e))) {
		return nil // []byte(s) copies
	}
	return x
}

func (w *walker) builtin(e *ast.CallExpr, name string) *value {
	args := w.operands(e.Args)
	p := argument(args, 0)
	switch name {
	case "append":
		if len(args) == 1 {
			return w.load(p)
		}
		var added *value
		for _, arg := range args[1:] {
			added = join(added, w.load(arg))
		}
		if e.Ellipsis.IsValid() {
			added = added.at(elem)
		}
		return w.appendTo(e, "append to "+types.ExprString(e.Args[0]), p, added)
	case "copy":
		p = p.extend(elem)
		w.write(e, name, p, change{Value: w.load(argument(args, 1)).at(elem).unless(w.locations(p))})
	case "clear":
		w.write(e, name, p.extend(elem), change{Replaces: true})
	case "delete":
		w.rearrange(e, name, p)
	case "len":
		if is[*types.Chan](shape(p.typ)) {
			return wavering(statePath)
		}
	case "close":
		w.report(e, "channel close", sends)
	case "print", "println":
		w.report(e, name, doesIO)
	case "panic":
		w.dead = true
	case "new":
		if !w.info.Types[e.Args[0]].IsType() {
			return holder(w.load(p))
		}
	case "min", "max":
		var v *value
		for _, arg := range args {
			v = derived(v, w.load(arg))
		}
		return v
	}
	return nil
}

func (w *walker) appendTo(at ast.Node, what string, p place, added *value) *value {
	s := w.load(p)
	w.write(at, what, p.extend(elem), change{Append: true})
	result := &value{}
	for _, o := range s.origins() {
		// A full slice gets a new array, but a captured one still accumulates.
		if !s.Full || o.Root >= w.params {
			result.Origins = append(result.Origins, o)
		}
	}
	return result.with(elem, join(s.at(elem), added))
}
