// Package purity finds code that is unsafe to run in a transaction.
//
// A walker follows one function body in order, and tracks for each variable
// where its value came from (value.go): a Var, a Tx, a parameter, or a variable
// that outlives the attempt. Three checks are questions about one write
// (write.go): does it land in a Var's memory, does it carry a Tx out, and does
// it build on what an earlier attempt left there? The others are about which
// statement or function runs (stmt.go, library.go, stdlib.go).
//
// Function literals are walked where they are called. A declared function is
// walked on its own, and its callers replay a summary (summary.go).
package purity

import (
	"cmp"
	"go/ast"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/types/typeutil"
)

// Analyzer reports code that is unsafe in a transaction.
var Analyzer = &analysis.Analyzer{
	Name: "stmvet",
	Doc: `report code that is unsafe in an stm transaction

A block may run many times, and an attempt may be thrown away. In a block, or
any function that takes a Tx, stmvet reports I/O, channel operations, go
statements, mutex calls, timers, nested transactions, a Tx that escapes, changes
to memory that came from Get, and accumulation into a captured variable.

OnCommit bodies are exempt. The comment "//stmvet:ignore reason" silences a line.`,
	URL:      "https://github.com/mvtl/mvtl/blob/main/docs/stmvet.md",
	Requires: []*analysis.Analyzer{walkAnalyzer},
	Run: func(pass *analysis.Pass) (any, error) {
		found, _ := pass.ResultOf[walkAnalyzer].([]analysis.Diagnostic)
		for _, d := range found {
			pass.Report(d)
		}
		return nil, nil
	},
}

// walkAnalyzer owns the facts, which keeps them out of Analyzer's output.
var walkAnalyzer = &analysis.Analyzer{
	Name:       "stmwalk",
	Doc:        "summarize what each function would do to a transaction",
	FactTypes:  []analysis.Fact{new(summary)},
	ResultType: reflect.TypeFor[[]analysis.Diagnostic](),
	Run:        func(pass *analysis.Pass) (any, error) { return check(pass), nil },
}

// A checker holds what is known about one package.
type checker struct {
	pass      *analysis.Pass
	info      *types.Info
	ignored   map[line]bool
	aliases   map[*types.Var]ast.Expr
	decls     map[*types.Func]*ast.FuncDecl
	summaries map[*types.Func]*summary
	recursive bool // some summary was used before it was complete
	walked    map[*ast.FuncLit]bool
	found     []analysis.Diagnostic
}

func check(pass *analysis.Pass) []analysis.Diagnostic {
	c := &checker{
		pass:      pass,
		info:      pass.TypesInfo,
		decls:     map[*types.Func]*ast.FuncDecl{},
		summaries: map[*types.Func]*summary{},
		walked:    map[*ast.FuncLit]bool{},
	}
	if c.isStandard(pass.Pkg) {
		return nil
	}
	// The library's own code is what makes the rules hold, so only its tests
	// are subject to them.
	files := slices.DeleteFunc(slices.Clone(pass.Files), func(f *ast.File) bool {
		return isLibrary(pass.Pkg) && !strings.HasSuffix(pass.Fset.File(f.Pos()).Name(), "_test.go")
	})
	c.readIgnores(files)
	c.aliases = funcAliases(c.info, files)
	c.summarizeAll(files)
	c.checkBlocks(files)
	c.checkOtherLiterals(files)

	// Loop bodies and literals are walked more than once.
	slices.SortStableFunc(c.found, func(a, b analysis.Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Pos, b.Pos), cmp.Compare(a.Category, b.Category))
	})
	return slices.CompactFunc(c.found, func(a, b analysis.Diagnostic) bool {
		return a.Pos == b.Pos && a.Category == b.Category
	})
}

// checkBlocks walks every function passed to Atomically or View.
func (c *checker) checkBlocks(files []*ast.File) {
	for _, f := range files {
		for n := range ast.Preorder(f) {
			call, ok := n.(*ast.CallExpr)
			if !ok {
				continue
			}
			fn := typeutil.StaticCallee(c.info, call)
			if fn == nil || !startsTransaction(fn) {
				continue
			}
			for _, arg := range call.Args {
				if takesTx(c.info.TypeOf(arg)) {
					c.checkBlock(arg, strings.HasPrefix(fn.Name(), "View"))
				}
			}
		}
	}
}

func (c *checker) checkBlock(block ast.Expr, view bool) {
	w := c.newWalker()
	w.invoke(block, w.peek(block), []place{{base: from(txRoot)}})
	if view && !w.sum.Retries {
		// Such a block runs exactly once.
		w.findings = slices.DeleteFunc(w.findings, func(f finding) bool { return f.Kind == accumulation })
	}
	c.publish(w.findings)
}

// checkOtherLiterals walks the literals that take a Tx and that no walk has
// reached. It goes backwards, so that a literal is met through its callers,
// which may reset what it accumulates into, before it is judged alone.
func (c *checker) checkOtherLiterals(files []*ast.File) {
	var funcs []ast.Node
	for _, f := range files {
		for n := range ast.Preorder(f) {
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
		c.publish(w.findings)
	}
}

// isStandard reports whether pkg belongs to the standard library, which is
// described by a table instead of being walked.
func (c *checker) isStandard(pkg *types.Package) bool {
	first, _, _ := strings.Cut(pkg.Path(), "/")
	if strings.Contains(first, ".") || strings.HasPrefix(first, "command-line-arguments") {
		return false
	}
	if m := c.pass.Module; m != nil && m.Path != "" {
		own, _, _ := strings.Cut(m.Path, "/")
		return own != strings.TrimSuffix(first, "_test")
	}
	return !slices.ContainsFunc(pkg.Imports(), isLibrary)
}
