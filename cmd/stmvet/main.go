// Stmvet reports code that is unsafe in a transaction of the stm package.
//
// Run it alone, or through go vet:
//
//	stmvet ./...
//	go vet -vettool=$(which stmvet) ./...
//
// The checks and their fixes are listed in docs/stmvet.md.
package main

import (
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/mvtl/mvtl/cmd/stmvet/internal/purity"
)

func main() { singlechecker.Main(purity.Analyzer) }
