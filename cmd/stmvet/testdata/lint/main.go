package main

import (
	"golang.org/x/tools/go/analysis/multichecker"
	"golang.org/x/tools/go/analysis/passes/copylock"

	"github.com/mvtl/mvtl/cmd/stmvet/analyzer"
)

func main() { multichecker.Main(analyzer.Analyzer, copylock.Analyzer) }
