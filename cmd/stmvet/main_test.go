package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/mvtl/mvtl/cmd/stmvet/internal/purity"
)

const actAsCommand = "STMVET_TEST_MAIN"

// TestMain lets the test binary stand in for the command.
func TestMain(m *testing.M) {
	if os.Getenv(actAsCommand) != "" {
		main()
	}
	m.Run()
}

// The workspace in testdata joins it to the real stm and collections packages.
func TestChecks(t *testing.T) {
	t.Parallel()
	analysistest.Run(t, analysistest.TestData(), purity.Analyzer, "./...")
}

func TestCommand(t *testing.T) {
	t.Parallel()
	self, err := os.Executable()
	require.NoError(t, err)
	for name, command := range map[string][]string{
		"alone":  {self},
		"go vet": {"go", "vet", "-vettool=" + self},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := func(pkg string) (string, error) {
				cmd := exec.CommandContext(t.Context(), command[0], append(command[1:], pkg)...)
				cmd.Dir = analysistest.TestData()
				cmd.Env = append(cmd.Environ(), actAsCommand+"=1", "GOWORK="+filepath.Join(cmd.Dir, "go.work"))
				out, err := cmd.CombinedOutput()
				return string(out), err
			}

			out, err := run("./clean")
			require.NoError(t, err, out)
			assert.Empty(t, out)

			// This finding needs facts to cross from one package to another.
			out, err = run("./helpers")
			require.ErrorAs(t, err, new(*exec.ExitError))
			assert.Regexp(t, `helpers.go:\d+:\d+: log.Print \(via audit.Record, write\) does I/O`, out)
		})
	}
}
