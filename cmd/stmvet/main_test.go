package main

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/mvtl/mvtl/cmd/stmvet/analyzer"
)

var long = flag.Bool("long", false, "also check code that uses the remote module, net/http and others that are slow to load")

// The workspace in testdata joins it to the real library.
func TestChecks(t *testing.T) {
	t.Parallel()
	analysistest.Run(t, analysistest.TestData(), analyzer.Analyzer,
		"./accumulate", "./containers", "./effects", "./escape", "./helpers/...", "./ignore", "./loaded", "./mutate",
		"./nested", "./stale", "./unseen", "./views", "./waits")
}

// These packages borrow the dependencies of the remote module, in a workspace
// that is made for the test so that it has no checksums to keep up to date.
func TestChecksWithDependencies(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	t.Parallel()
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(analysistest.TestData())))
	require.NoError(t, os.Remove(filepath.Join(dir, "go.work")))
	for _, args := range [][]string{
		{"work", "init", ".", root, filepath.Join(root, "remote")},
		{"list", "-deps", "./ordinary", "./services"}, // downloads them, which analysistest does not
	} {
		out, err := runIn(t, dir, "go", args...)
		require.NoError(t, err, out)
	}
	analysistest.Run(t, dir, analyzer.Analyzer, "./ordinary", "./services")
}

func runIn(t *testing.T, workspace, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir = workspace
	cmd.Env = append(cmd.Environ(), "GOWORK="+filepath.Join(workspace, "go.work"))
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func build(t *testing.T, program string) string {
	tool := filepath.Join(t.TempDir(), "tool.exe")
	cmd := exec.CommandContext(t.Context(), "go", "build", "-o", tool, program)
	cmd.Env = append(cmd.Environ(), "GOARCH=") // for the host, even if the test is emulated
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, string(out))
	return tool
}

func TestCommand(t *testing.T) {
	t.Parallel()
	tool := build(t, ".")

	for name, command := range map[string][]string{
		"alone":        {tool},
		"go vet":       {"go", "vet", "-vettool=" + tool},
		"multichecker": {build(t, "./testdata/lint/main.go")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := func(args ...string) (string, error) {
				return runIn(t, analysistest.TestData(), command[0], append(command[1:], args...)...)
			}

			out, err := run("./clean")
			require.ErrorAs(t, err, new(*exec.ExitError))
			assert.Contains(t, out, "clean_test.go")
			assert.NotContains(t, out, "clean.go")

			out, err = run("-test=false", "./clean")
			require.NoError(t, err, out)
			assert.Empty(t, out)

			// This finding needs facts to cross from one package to another.
			out, err = run("-test=false", "./helpers")
			require.ErrorAs(t, err, new(*exec.ExitError))
			assert.Regexp(t, `helpers.go:\d+:\d+: log.Print \(via audit.Record, write\) does I/O`, out)
		})
	}
}
