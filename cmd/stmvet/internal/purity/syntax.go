package purity

import (
	"go/ast"
	"go/token"
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/types/typeutil"
)

// nodes yields the nodes of type T, each before those inside it.
func nodes[T ast.Node](files []*ast.File) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, f := range files {
			for n := range ast.Preorder(f) {
				if n, ok := n.(T); ok && !yield(n) {
					return
				}
			}
		}
	}
}

// callee returns the function or method of some package that e names, or nil.
func (c *checker) callee(e *ast.CallExpr) *types.Func {
	if fn, ok := typeutil.Callee(c.info, e).(*types.Func); ok && fn.Pkg() != nil {
		return fn
	}
	return nil
}

func within(n ast.Node, pos token.Pos) bool { return n.Pos() <= pos && pos < n.End() }

func calleeText(n ast.Node) string {
	switch n := n.(type) {
	case *ast.CallExpr:
		return types.ExprString(n.Fun)
	case ast.Expr:
		return types.ExprString(n)
	}
	return "a call"
}

// shape returns the underlying type of t. For a type parameter it is that of
// the first type in its constraint.
func shape(t types.Type) types.Type {
	if t == nil {
		return nil
	}
	switch u := t.Underlying().(type) {
	case *types.Union:
		return shape(u.Term(0).Type())
	case *types.Interface:
		for embedded := range u.EmbeddedTypes() {
			if s := shape(embedded); !is[*types.Interface](s) {
				return s
			}
		}
	}
	return t.Underlying()
}

func is[T types.Type](t types.Type) bool {
	_, ok := t.(T)
	return ok
}

func signatureOf(t types.Type) *types.Signature {
	sig, _ := shape(t).(*types.Signature)
	return sig
}

// inputs returns the receiver of sig, if it has one, and its parameters.
func inputs(sig *types.Signature) []*types.Var {
	params := slices.Collect(sig.Params().Variables())
	if sig.Recv() != nil {
		return slices.Insert(params, 0, sig.Recv())
	}
	return params
}

// takes reports whether an input of sig has the given typeName.
func takes(sig *types.Signature, name string) bool {
	return sig != nil && slices.ContainsFunc(inputs(sig), func(v *types.Var) bool { return typeName(v.Type()) == name })
}

func isError(t types.Type) bool { return t == types.Universe.Lookup("error").Type() }

// isIterator reports whether t has the form of an iter.Seq or iter.Seq2.
func isIterator(t types.Type) bool {
	sig := signatureOf(t)
	if sig == nil || sig.Params().Len() != 1 || sig.Results().Len() != 0 {
		return false
	}
	yield := signatureOf(sig.Params().At(0).Type())
	return yield != nil && yield.Results().Len() == 1 && types.Identical(yield.Results().At(0).Type(), types.Typ[types.Bool])
}

// typeName returns "path.Name" for a named type or a pointer to one.
func typeName(t types.Type) string {
	if p, ok := types.Unalias(t).(*types.Pointer); ok {
		t = p.Elem()
	}
	if n, ok := types.Unalias(t).(*types.Named); ok && n.Obj().Pkg() != nil {
		return n.Obj().Pkg().Path() + "." + n.Obj().Name()
	}
	return ""
}

// fullName returns "path.Func" or "path.Type.Method".
func fullName(fn *types.Func) string {
	if recv := fn.Signature().Recv(); recv != nil {
		return typeName(recv.Type()) + "." + fn.Name()
	}
	return fn.Pkg().Path() + "." + fn.Name()
}

// shortName is fullName with the package's name in place of its path.
func shortName(fn *types.Func) string {
	if name := fullName(fn); name[0] != '.' {
		return fn.Pkg().Name() + name[len(fn.Pkg().Path()):]
	}
	return fn.Name()
}

// funcAliases maps each variable of function type that is assigned exactly once
// to its value, so that a walk can follow a closure declared outside it.
func funcAliases(info *types.Info, files []*ast.File) map[*types.Var]ast.Expr {
	aliases := map[*types.Var]ast.Expr{}
	note := func(lhs ast.Expr, i int, rhs []ast.Expr) {
		id, _ := lhs.(*ast.Ident)
		v, ok := info.ObjectOf(id).(*types.Var)
		if !ok || signatureOf(v.Type()) == nil {
			return
		}
		if _, again := aliases[v]; again || i >= len(rhs) || v.Kind() == types.ParamVar {
			aliases[v] = nil
		} else {
			aliases[v] = rhs[i]
		}
	}
	for n := range nodes[ast.Node](files) {
		switch n := n.(type) {
		case *ast.AssignStmt:
			for i, lhs := range n.Lhs {
				note(lhs, i, n.Rhs)
			}
		case *ast.ValueSpec:
			for i, name := range n.Names {
				if len(n.Values) > 0 {
					note(name, i, n.Values)
				}
			}
		}
	}
	return aliases
}
