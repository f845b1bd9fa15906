package purity

import (
	"cmp"
	"go/ast"
	"go/types"
	"maps"
	"slices"

	"golang.org/x/tools/go/types/typeutil"
)

// Traits say how a block is run, which decides what is a mistake in it.
type traits uint8

const (
	reruns    traits = 1 << iota // it may run again, or be thrown away
	readOnly                     // it is a view
	frozen                       // it reads a Snapshot, which nothing changes
	noContext                    // no context ends its waits
)

// An argBlock is an argument that is run as a transaction.
type argBlock struct {
	Param  int // counting the receiver
	Traits traits
}

// blocksOf returns the arguments that fn runs as transactions. Besides those of
// the library, there are functions that pass a block on to one.
func (c *checker) blocksOf(fn *types.Func) []argBlock {
	if c.decls[fn] == nil && isLibrary(fn.Pkg()) {
		return libraryBlocks(fn)
	}
	return c.summaryOf(fn).Blocks
}

// checkBlocks walks every function that is passed to be run as a transaction.
func (c *checker) checkBlocks(files []*ast.File) {
	for call := range nodes[*ast.CallExpr](files) {
		fn := typeutil.StaticCallee(c.info, call)
		if fn == nil {
			continue
		}
		// A method has one input more than the call has arguments, unless it is
		// called as T.Method(x).
		skipped := len(inputs(fn.Signature())) - signatureOf(c.info.TypeOf(call.Fun)).Params().Len()
		for _, b := range c.blocksOf(fn.Origin()) {
			if i := b.Param - skipped; 0 <= i && i < len(call.Args) && takesTx(c.info.TypeOf(call.Args[i])) {
				c.checkBlock(call.Args[i], b.Traits)
			}
		}
	}
}

func (c *checker) checkBlock(block ast.Expr, t traits) {
	w := c.newWalker()
	w.invoke(block, w.peek(block), txArgument())
	if w.sum.Retries && t&frozen == 0 {
		t |= reruns
	}
	c.publishBlock(w, t)
}

func txArgument() []place { return []place{{base: from(txRoot)}} }

func (c *checker) publishBlock(w *walker, t traits) {
	c.publish(w.finish(), t)
	if t&reruns != 0 {
		c.rerunCalls = append(c.rerunCalls, w.sum.callees...)
	} else {
		c.onceCalls = append(c.onceCalls, w.sum.callees...)
	}
}

// checkOtherLiterals walks the literals that take a Tx and that no walk has
// reached. It goes backwards, so that a literal is met through its callers,
// which may reset what it accumulates into, before it is judged alone.
func (c *checker) checkOtherLiterals(files []*ast.File) {
	var funcs []ast.Node
	for n := range nodes[ast.Node](files) {
		switch n := n.(type) {
		case *ast.FuncDecl:
			if takesTx(c.info.TypeOf(n.Name)) {
				funcs = append(funcs, n)
			}
		case *ast.FuncLit:
			if takesTx(c.info.TypeOf(n)) {
				funcs = append(funcs, n)
			}
		}
	}
	slices.SortFunc(funcs, func(a, b ast.Node) int { return cmp.Compare(b.End(), a.End()) })
	for _, n := range funcs {
		lit, ok := n.(*ast.FuncLit)
		if !ok || c.walked[lit] {
			continue
		}
		w := c.newWalker()
		w.scope = funcs[slices.IndexFunc(funcs, func(outer ast.Node) bool { return within(outer, lit.Pos()) })]
		w.inline(lit, lit, w.parameters(signatureOf(c.info.TypeOf(lit))))
		c.publishBlock(w, reruns)
	}
}

// checkEffects reports the effects of the functions that take a Tx. It spares
// one that the package calls only from views that run once. Its effects go in
// its summary instead, for callers in other packages.
func (c *checker) checkEffects(funcs []*types.Func) {
	spared := c.reachedFrom(c.onceCalls)
	others := slices.DeleteFunc(slices.Clone(funcs), func(fn *types.Func) bool { return spared[fn] })
	rerun := c.reachedFrom(append(others, c.rerunCalls...))
	for _, fn := range funcs {
		sum := c.summaries[fn]
		if rerun[fn] {
			c.publish(sum.effects, reruns)
			continue
		}
		callees := slices.Collect(maps.Keys(c.reachedFrom([]*types.Func{fn})))
		slices.SortFunc(callees, func(a, b *types.Func) int { return cmp.Compare(a.FullName(), b.FullName()) })
		for _, callee := range callees {
			if !rerun[callee] {
				sum.add(c.summaries[callee].effects...)
			}
		}
	}
}

// reachedFrom returns funcs, and the functions of this package that they call.
func (c *checker) reachedFrom(funcs []*types.Func) map[*types.Func]bool {
	reached := map[*types.Func]bool{}
	for todo := slices.Clone(funcs); len(todo) > 0; todo = todo[1:] {
		if fn := todo[0]; !reached[fn] {
			reached[fn] = true
			todo = append(todo, c.summaries[fn].callees...)
		}
	}
	return reached
}
