package tables_test

import (
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/stm"
)

// words returns a file with every run of white space made one space.
func words(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.Join(strings.Fields(string(data)), " ")
}

func TestEveryGoBlockOfThePagesIsRun(t *testing.T) {
	code := words(t, "example_test.go") + words(t, "pages_test.go")
	for _, page := range []string{"../docs/tables.md", "../docs/migrating.md"} {
		blocks := regexp.MustCompile("```go (.*?) ```").FindAllStringSubmatch(words(t, page), -1)
		require.NotEmpty(t, blocks)
		for _, block := range blocks {
			assert.True(t, strings.Contains(code, block[1]), "%s has code that no test runs:\n%s", page, block[1])
		}
	}
}

func wouldBlock(op func(stm.Tx) error) bool {
	errReady := errors.New("ready")
	err := stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(
			func(tx stm.Tx) error { _ = op(tx); return errReady },
			func(stm.Tx) error { return nil },
		)
	})
	return err == nil
}

func TestTheRecipeForWouldBlockIsADryRun(t *testing.T) {
	users, _, _ := newUsers()
	take := func(tx stm.Tx) error {
		tx.Check(users.Delete(tx, 1))
		return nil
	}
	assert.True(t, wouldBlock(take))
	addThree(users)
	assert.False(t, wouldBlock(take))
	assert.False(t, wouldBlock(take), "the first call deleted the row")
}
