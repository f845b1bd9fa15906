package main

import (
	"flag"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/mvtl/mvtl/cmd/stmvet/internal/purity"
)

var long = flag.Bool("long", false, "also check calls into net/http, database/sql and others that are slow to load")

// The workspace in testdata joins it to the real stm and collections packages.
func TestChecks(t *testing.T) {
	t.Parallel()
	packages := []string{
		"./accumulate", "./containers", "./effects", "./escape", "./helpers/...", "./ignore", "./mutate", "./nested",
	}
	if *long {
		packages = append(packages, "./services")
	}
	analysistest.Run(t, analysistest.TestData(), purity.Analyzer, packages...)
}

func TestCommand(t *testing.T) {
	t.Parallel()
	tool := filepath.Join(t.TempDir(), "stmvet.exe")
	build := exec.CommandContext(t.Context(), "go", "build", "-o", tool, ".")
	build.Env = append(build.Environ(), "GOARCH=") // for the host, even if the test is emulated
	built, err := build.CombinedOutput()
	require.NoError(t, err, string(built))

	for name, command := range map[string][]string{
		"alone":  {tool},
		"go vet": {"go", "vet", "-vettool=" + tool},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := func(pkg string) (string, error) {
				cmd := exec.CommandContext(t.Context(), command[0], append(command[1:], pkg)...)
				cmd.Dir = analysistest.TestData()
				cmd.Env = append(cmd.Environ(), "GOWORK="+filepath.Join(cmd.Dir, "go.work"))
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
