// Package purity finds code that is unsafe to run in a transaction.
//
// A walker follows one function body in order, and tracks for each variable
// where its value came from (value.go): a Var, a Tx, a parameter, or a variable
// that outlives the attempt. Most checks are questions about one write
// (write.go): does it land in a Var's memory, does it carry a Tx out, does it
// build on what an earlier attempt left, and does every attempt make it
// (stale.go)? The others are about which statement or function runs (stmt.go,
// library.go, stdlib.go, unseen.go), and what a Retry waits for (wait.go).
//
// Function literals are walked where they are called. A declared function is
// walked on its own, and its callers replay a summary (summary.go). Whether a
// finding is a mistake depends on how its block is run (block.go).
package purity

import (
	"cmp"
	"go/ast"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// Analyzer reports code that is unsafe in a transaction.
var Analyzer = &analysis.Analyzer{
	Name: "stmvet",
	Doc: `report code that is unsafe in an stm transaction

A block may run many times, and an attempt may be thrown away. In a block, or
any function that takes a Tx, stmvet reports effects such as I/O, results that
an earlier attempt can spoil, waits that nothing wakes, writes in a view, nested
transactions, and a Tx that escapes. Anywhere, it reports changes to memory that
came from Get or Load.

OnCommit functions, and views that run once, may have effects. The comment
"//stmvet:ignore reason" silences a line.`,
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
	recursive bool                  // some summary was used before it was complete
	walked    map[*ast.FuncLit]bool // true if in a transaction
	captures  map[*ast.FuncLit]map[*types.Var]*value
	random    map[*types.Var]bool
	found     []analysis.Diagnostic

	// The functions that blocks call, by whether the block may run again.
	onceCalls, rerunCalls []*types.Func
}

func check(pass *analysis.Pass) []analysis.Diagnostic {
	c := &checker{
		pass:      pass,
		info:      pass.TypesInfo,
		decls:     map[*types.Func]*ast.FuncDecl{},
		summaries: map[*types.Func]*summary{},
		captures:  map[*ast.FuncLit]map[*types.Var]*value{},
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
	c.random = randomSources(c.info)
	funcs := c.summarizeAll(files)
	c.checkBlocks(files)
	c.checkOtherLiterals(files)
	if !c.isDependency() {
		c.checkLoadedInLiterals(files)
	}
	c.checkEffects(funcs)
	c.export(funcs)

	// Loop bodies and literals are walked more than once.
	slices.SortStableFunc(c.found, func(a, b analysis.Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Pos, b.Pos), cmp.Compare(a.Category, b.Category))
	})
	return slices.CompactFunc(c.found, func(a, b analysis.Diagnostic) bool {
		return a.Pos == b.Pos && a.Category == b.Category
	})
}

// isDependency reports whether the package belongs to a module that the user
// only imports.
func (c *checker) isDependency() bool { return c.pass.Module != nil && c.pass.Module.Version != "" }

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
