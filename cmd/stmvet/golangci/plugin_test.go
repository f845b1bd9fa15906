package golangci

import (
	"testing"

	"github.com/golangci/plugin-module-register/register"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis"

	"github.com/mvtl/mvtl/cmd/stmvet/analyzer"
)

func TestRegistersTheAnalyzer(t *testing.T) {
	build, err := register.GetPlugin("stmvet")
	require.NoError(t, err)

	linter, err := build(nil)
	require.NoError(t, err)
	analyzers, err := linter.BuildAnalyzers()
	require.NoError(t, err)
	assert.Equal(t, []*analysis.Analyzer{analyzer.Analyzer}, analyzers)

	_, err = build(map[string]any{"strict": true})
	assert.ErrorContains(t, err, `stmvet has no settings`)
}
