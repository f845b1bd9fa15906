package mvtl_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func readPage(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func TestReadmeProgramPrintsWhatItSays(t *testing.T) {
	block := regexp.MustCompile("(?s)```go\n(package main.*?Println[^\n]*// ([^\n]*)\n.*?)```").FindStringSubmatch(readPage(t, "README.md"))
	require.NotNil(t, block)
	program := filepath.Join(t.TempDir(), "main.go")
	require.NoError(t, os.WriteFile(program, []byte(block[1]), 0o600))

	output, err := exec.CommandContext(t.Context(), "go", "run", program).CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.Equal(t, block[2]+"\n", string(output))
}

func glob(t *testing.T, patterns ...string) (paths []string) {
	t.Helper()
	for _, pattern := range patterns {
		matches, err := filepath.Glob(pattern)
		require.NoError(t, err)
		require.NotEmpty(t, matches, pattern)
		for _, match := range matches {
			paths = append(paths, filepath.ToSlash(match))
		}
	}
	return paths
}

// tested says where each page's code is. Other tests run it there.
var tested = map[string][]string{
	"docs/collections.md":        {"collections/example_test.go"},
	"docs/contention.md":         {"examples/tutorial/contention_test.go"},
	"docs/migrating.md":          {"tables/example_test.go", "tables/pages_test.go"},
	"docs/policies.md":           {"policies/example_test.go"},
	"docs/recipes.md":            {"examples/recipes/*.go"},
	"docs/remote/collections.md": {"remote/example_collections_test.go", "remote/examples/jobs/board.go"},
	"docs/remote/using.md":       {"remote/pages_test.go", "remote/extensible_test.go"},
	"docs/snapshots.md":          {"examples/tutorial/snapshots_test.go"},
	"docs/stmvet.md":             {"cmd/stmvet/testdata/clean/clean.go", "cmd/stmvet/testdata/ignore/ignore.go", "cmd/stmvet/testdata/lint/main.go"},
	"docs/tables.md":             {"tables/example_test.go"},
	"docs/tutorial.md":           {"examples/tutorial/*.go"},
}

func TestEveryGoBlockOfTheManualIsTested(t *testing.T) {
	words := func(text string) string { return " " + strings.Join(strings.Fields(text), " ") + " " }
	for _, page := range glob(t, "docs/*.md", "docs/*/*.md") {
		var code string
		for _, file := range glob(t, tested[page]...) {
			code += words(readPage(t, file))
		}
		blocks := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(readPage(t, page), -1)
		assert.Equal(t, code != "", len(blocks) > 0, "%s must be listed if and only if it has code", page)
		for _, block := range blocks {
			assert.True(t, strings.Contains(code, words(block[1])), "in %s, but not in %s:\n%s", page, tested[page], block[1])
		}
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([\w./-]*[./][\w-]+|)(?:#([\w-]+))?\)`)
	for _, page := range append(glob(t, "docs/*.md", "docs/*/*.md"), "README.md") {
		for _, match := range link.FindAllStringSubmatch(readPage(t, page), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); assert.NoError(t, err, "in %s", page) && match[2] != "" {
				assert.Contains(t, anchors(readPage(t, target)), match[2], "in %s", page)
			}
		}
	}
}

func anchors(page string) (all []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		all = append(all, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return all
}
