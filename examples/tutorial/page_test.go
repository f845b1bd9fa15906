package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// read returns a file without its indentation or carriage returns.
func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	var text strings.Builder
	for line := range strings.Lines(string(data)) {
		text.WriteString(strings.TrimSpace(line) + "\n")
	}
	return text.String()
}

// The tests run this code and check what it does, so a block that is in it is right.
func TestEveryGoBlockOfTheGuidesIsRun(t *testing.T) {
	goBlock := regexp.MustCompile("(?s)```go\n(.*?)```")
	for page, pattern := range map[string]string{
		"tutorial.md":   "*.go",
		"snapshots.md":  "snapshots_test.go",
		"contention.md": "contention_test.go",
		"recipes.md":    "../recipes/*.go",
	} {
		files, err := filepath.Glob(pattern)
		require.NoError(t, err)
		var code string
		for _, file := range files {
			code += read(t, file)
		}
		blocks := goBlock.FindAllStringSubmatch(read(t, "../../docs/"+page), -1)
		require.NotEmpty(t, blocks, page)
		for _, block := range blocks {
			assert.True(t, strings.Contains(code, "\n"+block[1]), "in %s, but not in %s:\n%s", page, pattern, block[1])
		}
	}
}
