// Package analyzer exports the checks of the stmvet command, for a program that
// runs several analyzers:
//
//	multichecker.Main(analyzer.Analyzer, nilness.Analyzer)
package analyzer

import (
	"golang.org/x/tools/go/analysis"

	"github.com/mvtl/mvtl/cmd/stmvet/internal/purity"
)

// Analyzer reports code that is unsafe in a transaction. It follows calls into
// other packages by means of facts, so its driver must support those.
var Analyzer *analysis.Analyzer = purity.Analyzer
