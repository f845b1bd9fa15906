package purity

import (
	"go/ast"
	"go/token"
	"go/types"
)

func (w *walker) stmts(list []ast.Stmt) {
	for _, s := range list {
		w.stmt(s, "")
	}
}

func (w *walker) stmt(s ast.Stmt, label string) {
	switch s := s.(type) {
	case *ast.BlockStmt:
		w.stmts(s.List)
	case *ast.LabeledStmt:
		w.dead = false // a goto may lead here
		w.stmt(s.Stmt, s.Label.Name)
	case *ast.ExprStmt:
		w.discarded = s.X
		w.eval(s.X)
	case *ast.DeclStmt:
		w.declStmt(s)
	case *ast.AssignStmt:
		w.assignStmt(s)
	case *ast.IncDecStmt:
		w.update(s.X, nil)
	case *ast.SendStmt:
		w.eval(s.Chan)
		w.handOver(s, "channel send", w.eval(s.Value))
		w.report(s, "channel send", sends)
	case *ast.GoStmt:
		w.goStmt(s)
	case *ast.DeferStmt:
		before := w.fork() // its writes come too late to reset anything
		w.call(s.Call)
		before.outputs = w.outputs
		w.state = before
	case *ast.ReturnStmt:
		w.returnStmt(s)
	case *ast.BranchStmt:
		w.branchStmt(s)
	case *ast.IfStmt:
		w.ifStmt(s)
	case *ast.ForStmt:
		w.forStmt(s, label)
	case *ast.RangeStmt:
		w.rangeStmt(s, label)
	case *ast.SwitchStmt:
		w.stmt(s.Init, "")
		w.clauses(s.Body, label, s.Tag, w.eval(s.Tag))
	case *ast.TypeSwitchStmt:
		w.typeSwitchStmt(s, label)
	case *ast.SelectStmt:
		w.report(s, "select", selects)
		w.clauses(s.Body, label, nil, nil)
	}
}

func (w *walker) declStmt(s *ast.DeclStmt) {
	decl, ok := s.Decl.(*ast.GenDecl)
	if !ok || decl.Tok != token.VAR {
		return
	}
	for _, spec := range decl.Specs {
		if spec, ok := spec.(*ast.ValueSpec); ok {
			for i, x := range w.evalAll(spec.Values, len(spec.Names)) {
				w.assign(spec.Names[i], x)
			}
		}
	}
}

func (w *walker) assignStmt(s *ast.AssignStmt) {
	values := w.evalAll(s.Rhs, len(s.Lhs))
	if s.Tok != token.ASSIGN && s.Tok != token.DEFINE {
		if s.Tok == token.SUB_ASSIGN {
			values[0] = values[0].negate()
		}
		w.update(s.Lhs[0], values[0])
		return
	}
	for i, lhs := range s.Lhs {
		w.assign(lhs, values[i])
	}
	// This path is going to return an error.
	if v := w.variable(s.Lhs[0]); s.Tok == token.ASSIGN && w.locals[v] && isError(v.Type()) && w.isFailure(s.Rhs[0], false) {
		w.setAside()
	}
}

func (w *walker) assign(lhs ast.Expr, x *value) {
	if lhs == nil {
		return
	}
	id, _ := lhs.(*ast.Ident)
	if v, ok := w.info.Defs[id].(*types.Var); ok {
		w.declare(v, x)
		return
	}
	p := w.locate(lhs)
	w.write(lhs, "assignment to "+types.ExprString(lhs), p, change{Value: x, Key: p.key, Replaces: true})
}

// update handles ++, += and their like.
func (w *walker) update(lhs ast.Expr, operand *value) {
	p := w.locate(lhs)
	w.write(lhs, "update of "+types.ExprString(lhs), p, change{Value: derived(w.load(p), operand)})
}

func (w *walker) returnStmt(s *ast.ReturnStmt) {
	f := w.frames[len(w.frames)-1]
	for i, x := range w.evalAll(s.Results, len(f.results)) {
		result := f.sig.Results().At(i)
		if len(s.Results) == 0 {
			x = w.vars[result]
		}
		if isIterator(result.Type()) {
			// Whoever asks for an iterator is taken to run it.
			x = w.iterate(s, x)
		}
		f.results[i] = merge(f.results[i], x, nil, w.empty)
	}
	if w.fails(s, f) {
		w.setAside()
		w.sometimes = nil
	}
	f.exit = w.either(f.exit, w.state)
	w.dead = true
}
