package main

import (
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// If this fails, the engine has changed: update the fault in faults.go.
func TestFaultsFitTheSource(t *testing.T) {
	names := make(map[string]bool)
	for _, f := range faults {
		t.Run(f.name, func(t *testing.T) {
			assert.False(t, names[f.name], "the name is used twice")
			names[f.name] = true
			assert.True(t, slices.ContainsFunc(f.checks, func(c check) bool { return c != stress }))

			sound, err := os.ReadFile(filepath.Join("..", "..", f.file))
			require.NoError(t, err)
			spoiled, err := f.spoil(string(sound))
			require.NoError(t, err)
			_, err = parser.ParseFile(token.NewFileSet(), f.file, spoiled, 0)
			assert.NoError(t, err)
		})
	}
}

const sumTest = `package sum

import "testing"

func TestSum(t *testing.T) {
	if Sum(2, 3) != 5 {
		t.Fatal("wrong sum")
	}
}
`

var sumCheck = check{name: "sums", dir: "sum", run: "TestSum"}

func sumFault(name, replacement string) fault {
	return fault{name, "sum/sum.go", []edit{{"a + b", replacement}}, []check{sumCheck}}
}

// try runs the command on a small module whose Sum returns expression.
func try(t *testing.T, expression string, faults []fault, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	source := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(source, "sum"), 0o700))
	for name, text := range map[string]string{
		"go.mod":          "module small\n",
		"sum/sum.go":      "package sum\n\nfunc Sum(a, b int) int { return " + expression + " }\n",
		"sum/sum_test.go": sumTest,
	} {
		require.NoError(t, os.WriteFile(filepath.Join(source, name), []byte(text), 0o600))
	}
	var out, errs strings.Builder
	return run(args, source, faults, &out, &errs), out.String(), errs.String()
}

func TestACaughtFault(t *testing.T) {
	t.Parallel()
	status, stdout, stderr := try(t, "a + b", []fault{sumFault("minus", "a - b"), sumFault("other", "b + a")}, "-v", "-run", "minus")
	assert.Zero(t, status, stderr)
	assert.Regexp(t, `(?s)^fault +sums\nminus +caught\n.*wrong sum.*caught 1 of 1\n$`, stdout)
}

func TestWhatIsNotACatch(t *testing.T) {
	t.Parallel()
	status, stdout, stderr := try(t, "a + b", []fault{sumFault("typo", "a + c"), sumFault("harmless", "b + a")})
	assert.Equal(t, 1, status)
	assert.Regexp(t, `typo +BROKEN\nharmless +missed\n$`, stdout)
	assert.Regexp(t, `(?s)typo could not be tried.*undefined: c.*harmless survived`, stderr)
	assert.ErrorContains(t, judge(fault{name: "slow"}, []result{{outcome: timedOut}}), "slow survived")
}

func TestTheChecksMustPassWithoutAFault(t *testing.T) {
	t.Parallel()
	unmatched := sumFault("minus", "a - b")
	unmatched.checks[0].run = "TestGone"
	for want, c := range map[string]struct {
		expression, timeout string
		fault               fault
	}{
		"wrong sum":       {"a + b + 1", "1m", sumFault("minus", "a - b")},
		"stopped after":   {"func() int { for {} }()", "50ms", sumFault("minus", "a - b")},
		"no test matches": {"a + b", "1m", unmatched},
	} {
		status, stdout, stderr := try(t, c.expression, []fault{c.fault}, "-timeout", c.timeout)
		assert.Equal(t, 1, status)
		assert.Empty(t, stdout)
		assert.Regexp(t, "(?s)sums does not pass without a fault.*"+want, stderr)
	}
}

func TestAPatternMustOccurOnce(t *testing.T) {
	for text, want := range map[string]string{"b + a": "0 times", "a + b, a + b": "2 times"} {
		_, err := sumFault("minus", "a - b").spoil(text)
		assert.ErrorContains(t, err, want)
	}
}

func TestFlags(t *testing.T) {
	status, stdout, _ := try(t, "", faults, "-list", "-run", "^no-floor$")
	assert.Zero(t, status)
	assert.Regexp(t, `^no-floor +\S+\.go\n$`, stdout)

	for args, want := range map[string]string{
		"-run nothing": "matches no fault",
		"-run (":       "missing closing",
		"-timeout 0":   "must be positive",
		"no-floor":     "choose faults with -run",
	} {
		status, _, stderr := try(t, "", faults, strings.Fields(args)...)
		assert.Equal(t, 2, status)
		assert.Contains(t, stderr, want)
	}
}
