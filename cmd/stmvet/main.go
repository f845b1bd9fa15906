// Stmvet reports code that is unsafe in a transaction of the stm package.
//
// Run it alone, or through go vet:
//
//	stmvet ./...
//	go vet -vettool=$(which stmvet) ./...
//
// Either way, -test=false leaves out test files. The checks and their fixes are
// listed in docs/stmvet.md.
package main

import (
	"flag"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/mvtl/mvtl/cmd/stmvet/analyzer"
)

func main() {
	command := *analyzer.Analyzer
	command.Run = func(pass *analysis.Pass) (any, error) {
		return analyzer.Analyzer.Run(obeyingTestFlag(*pass))
	}
	singlechecker.Main(&command)
}

// obeyingTestFlag drops what is reported in test files if -test is false. The
// driver defines that flag, but uses it only to load packages, and go vet loads
// them itself.
func obeyingTestFlag(pass analysis.Pass) *analysis.Pass {
	if f := flag.Lookup("test"); f != nil && f.Value.String() == "false" {
		report := pass.Report
		pass.Report = func(d analysis.Diagnostic) {
			if !strings.HasSuffix(pass.Fset.File(d.Pos).Name(), "_test.go") {
				report(d)
			}
		}
	}
	return &pass
}
