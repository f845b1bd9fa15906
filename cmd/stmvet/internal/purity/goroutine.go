package purity

import (
	"go/ast"
	"go/types"
)

func (w *walker) goStmt(s *ast.GoStmt) {
	w.report(s, "go statement", spawns)
	for _, e := range append([]ast.Expr{s.Call.Fun}, s.Call.Args...) {
		w.handOver(s, "go statement", w.eval(e))
	}
}

// startsGoroutine models a function that runs its last argument on a goroutine.
func startsGoroutine(w *walker, s site) *value {
	w.report(s.at, shortName(s.fn), spawns)
	w.handOver(s.at, shortName(s.fn), w.load(s.arg(len(s.args)-1)))
	return nil
}

// handOver checks a value that goes to another goroutine.
func (w *walker) handOver(at ast.Node, what string, x *value) {
	if x.holdsTx() {
		w.report(at, what, handsOver)
	} else if !w.silenced(at) {
		w.noteHanded(x, maxDepth)
	}
}

// noteHanded records the arguments that x leads to, in which a caller may have
// put a Tx.
func (w *walker) noteHanded(x *value, depth int) {
	if x == nil || depth == 0 {
		return
	}
	for _, o := range x.Origins {
		if w.isParam(o) {
			w.sum.Handed = note(w.sum.Handed, o)
		}
	}
	for _, p := range x.Parts {
		w.noteHanded(p.Value, depth-1)
	}
	for _, f := range x.funcs {
		if f.lit == nil {
			continue
		}
		captured := map[*types.Var]bool{}
		for n := range ast.Preorder(f.lit) {
			id, _ := n.(*ast.Ident)
			if v, ok := w.info.Uses[id].(*types.Var); ok && !captured[v] && !within(f.lit, v.Pos()) {
				captured[v] = true
				w.noteHanded(w.vars[v], depth/2)
			}
		}
	}
}
