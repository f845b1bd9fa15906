package purity

import (
	"go/ast"
	"go/types"
	"maps"
	"slices"
)

// A value from Load must not change outside a transaction either. The walk of a
// declared function finds such changes, except in a literal that it does not see
// called, such as a handler, a goroutine or a block.

// noteCaptures records the loaded values that lit can reach.
func (w *walker) noteCaptures(lit *ast.FuncLit) {
	if !w.helper || w.isDependency() || slices.ContainsFunc(w.frames, func(f *frame) bool { return takesTx(f.sig) }) {
		return
	}
	loaded := map[*types.Var]*value{}
	for v, x := range w.vars {
		if x = x.substitute(onlyStored); x != nil {
			loaded[v] = x
		}
	}
	if len(loaded) > 0 {
		w.captures[lit] = loaded
	}
}

func onlyStored(o origin) *value {
	if o.Root != storedRoot {
		return nil
	}
	return &value{Origins: []origin{o}}
}

// checkLoadedInLiterals walks those literals, for such changes alone.
func (c *checker) checkLoadedInLiterals(files []*ast.File) {
	for lit := range nodes[*ast.FuncLit](files) {
		// The walk of a transaction does not know what was loaded before it.
		if inTransaction, met := c.walked[lit]; met && (!inTransaction || c.captures[lit] == nil) {
			continue
		}
		w := c.newWalker()
		w.helper = true
		maps.Copy(w.vars, c.captures[lit])
		w.run(&frame{node: lit, body: lit.Body, sig: signatureOf(c.info.TypeOf(lit))}, nil)
		c.publish(slices.DeleteFunc(w.findings, func(f finding) bool { return f.Kind != mutation }), 0)
	}
}
