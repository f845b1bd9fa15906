package purity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// A target is a statement that break, and perhaps continue, can leave.
type target struct {
	label           string
	loop            bool
	broke, repeated state
}

// enter runs body with a new innermost target.
func (w *walker) enter(label string, loop bool, body func(*target)) {
	f := w.frames[len(w.frames)-1]
	t := &target{label, loop, unreachable, unreachable}
	f.targets = append(f.targets, t)
	body(t)
	f.targets = f.targets[:len(f.targets)-1]
	w.state = w.either(w.state, t.broke)
}

func (w *walker) branchStmt(s *ast.BranchStmt) {
	if s.Tok == token.GOTO || s.Tok == token.FALLTHROUGH {
		return
	}
	for _, t := range slices.Backward(w.frames[len(w.frames)-1].targets) {
		if s.Label != nil && s.Label.Name != t.label || s.Tok == token.CONTINUE && !t.loop {
			continue
		}
		if s.Tok == token.BREAK {
			t.broke = w.either(t.broke, w.state)
		} else {
			t.repeated = w.either(t.repeated, w.state)
		}
		break
	}
	w.dead = true
}

func (w *walker) ifStmt(s *ast.IfStmt) {
	w.stmt(s.Init, "")
	awaited := w.awaited
	otherwise := w.branch(s.Cond)
	if empty, when := w.emptyTest(s.Cond); when {
		w.empty = append(slices.Clip(w.empty), empty...)
	} else {
		otherwise.empty = append(otherwise.empty, empty...)
	}
	w.stmt(s.Body, "")
	if w.runsOnce(s) && !w.dead {
		w.outputs, w.awaited = meet(w.outputs, otherwise.outputs), awaited
		return
	}
	then := w.state
	w.state = otherwise
	w.stmt(s.Else, "")
	w.state = w.either(then, w.state)
}

// branch takes the path on which cond is true, and returns the other.
func (w *walker) branch(cond ast.Expr) (otherwise state) {
	x := w.eval(cond)
	otherwise = w.fork()
	otherwise.leaveIf(x)
	w.leaveIf(x.negate())
	if w.invariant(cond, x) {
		w.setAside()
	}
	return otherwise
}

// emptyTest returns the origins that are nil or empty if cond equals when. A
// deep copy skips such parts, and is a deep copy all the same.
func (w *walker) emptyTest(cond ast.Expr) (empty []origin, when bool) {
	test, ok := ast.Unparen(cond).(*ast.BinaryExpr)
	if !ok || test.Op != token.EQL && test.Op != token.NEQ && test.Op != token.GTR {
		return nil, false
	}
	if w.info.Types[test.Y].IsNil() {
		return w.peek(test.X).origins(), test.Op == token.EQL
	}
	if call, ok := test.X.(*ast.CallExpr); ok && calleeText(call) == "len" && len(call.Args) == 1 && w.isZero(test.Y) {
		return w.peek(call.Args[0]).origins(), test.Op == token.EQL
	}
	return nil, false
}

// runsOnce matches "if !copied { ...; copied = true }". After it, the body has
// run at some time.
func (w *walker) runsOnce(s *ast.IfStmt) bool {
	not, ok := s.Cond.(*ast.UnaryExpr)
	if !ok || not.Op != token.NOT || s.Else != nil {
		return false
	}
	flag := w.variable(not.X)
	return flag != nil && slices.ContainsFunc(s.Body.List, func(s ast.Stmt) bool {
		set, ok := s.(*ast.AssignStmt)
		return ok && slices.ContainsFunc(set.Lhs, func(e ast.Expr) bool { return w.variable(e) == flag })
	})
}

func (w *walker) forStmt(s *ast.ForStmt, label string) {
	w.stmt(s.Init, "")
	var counter ast.Expr
	if step, ok := s.Post.(*ast.IncDecStmt); ok {
		counter = step.X
	}
	awaited := w.awaited
	w.loop(label, counter, s.Body, s.Post, func() bool {
		w.leaveIf(w.eval(s.Cond).negate())
		return s.Cond != nil
	})
	w.awaited = awaited
}

func (w *walker) rangeStmt(s *ast.RangeStmt, label string) {
	x := w.eval(s.X)
	var key, item *value
	switch t := shape(w.info.TypeOf(s.X)).(type) {
	case *types.Chan:
		w.report(s, "range over a channel", receives)
	case *types.Signature:
		x = w.iterate(s.X, x)
		key, item = x.at(mapKey), x.at(elem)
		if signatureOf(t.Params().At(0).Type()).Params().Len() == 1 {
			key = item
		}
	case *types.Map:
		key, item = x.at(mapKey), x.at(elem)
	case *types.Slice:
		item = x.at(elem)
	case *types.Array:
		item = x.at(arrayElem)
	case *types.Pointer:
		item = x.at(elem, arrayElem)
	}
	w.loop(label, s.Key, s.Body, nil, func() bool {
		w.assign(s.Key, key)
		w.assign(s.Value, item)
		return true
	})
}

// loop walks a body twice, so that it sees what it left for itself. The body
// is taken to run at least once: a loop that resets or copies each element has
// done its job on an empty container too. head walks what precedes each round,
// and reports whether that can end the loop.
func (w *walker) loop(label string, counter ast.Expr, body *ast.BlockStmt, post ast.Stmt, head func() bool) {
	const deepNesting = 3
	rounds := 2
	if w.loops >= deepNesting {
		rounds = 1
	}
	w.loops++
	w.counters = append(w.counters, w.variable(counter))
	w.enter(label, true, func(t *target) {
		var ends bool
		for range rounds {
			before := w.fork()
			ends = head()
			w.stmt(body, "")
			w.state = w.either(w.state, t.repeated)
			w.stmt(post, "")
			if w.dead {
				w.state = before
				break
			}
		}
		if !ends {
			w.setAside()
		}
	})
	w.counters = w.counters[:len(w.counters)-1]
	w.loops--
}

func (w *walker) typeSwitchStmt(s *ast.TypeSwitchStmt, label string) {
	w.stmt(s.Init, "")
	var guard ast.Expr
	switch s := s.Assign.(type) {
	case *ast.AssignStmt:
		guard = s.Rhs[0]
	case *ast.ExprStmt:
		guard = s.X
	}
	w.clauses(s.Body, label, guard, w.eval(guard))
}

// clauses walks the body of a switch or select. subject is the value of tag,
// which is nil unless the statement switches on something.
func (w *walker) clauses(body *ast.BlockStmt, label string, tag ast.Expr, subject *value) {
	invariant, aside := w.invariant(tag, subject), w.aside
	w.enter(label, false, func(t *target) {
		before, exhaustive := w.state, false
		for _, clause := range body.List {
			w.state = before.fork()
			switch clause := clause.(type) {
			case *ast.CaseClause:
				exhaustive = exhaustive || clause.List == nil
				if v, ok := w.info.Implicits[clause].(*types.Var); ok {
					w.declare(v, subject)
				}
				for _, e := range clause.List {
					if tag == nil {
						before.awaited = w.branch(e).awaited
					} else {
						w.eval(e)
					}
				}
				if invariant {
					w.setAside()
				}
				w.stmts(clause.Body)
			case *ast.CommClause:
				muted := w.muted
				w.muted = true // the select has been reported
				w.stmt(clause.Comm, "")
				w.muted = muted
				w.stmts(clause.Body)
			}
			t.broke = w.either(t.broke, w.state)
		}
		w.state = before
		w.dead = w.dead || exhaustive
		if tag != nil && len(body.List) > 1 {
			w.setAside() // the cases are taken to name every value
		}
	})
	w.aside = aside
}
