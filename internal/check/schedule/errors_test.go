package schedule_test

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/schedule"
)

// parse takes a script with a semicolon for each line break.
func parse(text string) ([]*schedule.Script, error) {
	return schedule.Parse("f", strings.ReplaceAll(text, ";", "\n"))
}

func TestParseErrors(t *testing.T) {
	const head, begun = "schedule s; under | TO;", "schedule s; under | TO; T begin;"
	for text, want := range map[string]string{
		"# nothing":                       "f:1: there is no script",
		"; floor on":                      "f:2: a script starts with",
		"schedule; under | TO; T begin":   "f:1: the script has no title",
		"schedule s; T begin":             `f:2: "under" must come before`,
		"schedule s; under TO":            `f:2: want "under | POLICY`,
		"schedule s; under | TO |":        "f:2: column 2 has no policy",
		head:                              "f:1: the script has no steps",
		head + "under | TO":               `f:3: a second "under"`,
		head + "floor on; floor off":      `f:4: a second "floor"`,
		head + "floor maybe":              "f:3: floor is on, off or both",
		head + "floor on | off":           `f:3: "floor" takes no columns`,
		head + "flor on":                  `f:3: "flor" is neither`,
		head + "init X":                   "f:3: want KEY=VALUE",
		head + "init X=y":                 `f:3: "y" is not a 32-bit integer`,
		head + "| ok":                     "f:3: the row has no step",
		head + "T":                        "f:3: T does nothing",
		head + "T read X | 0":             "f:3: T has not begun",
		head + "T begin at 0":             `f:3: "0" is not a time`,
		head + "T begin at":               `f:3: want "T begin [POLICY]`,
		head + "T begin attempts 0":       `f:3: "0" is not a number of attempts`,
		begun + "T begin":                 "f:4: T has already begun",
		begun + "floor on":                `f:4: "floor" must come before`,
		begun + "T jump":                  `f:4: "jump" is not begin`,
		begun + "T write X":               `f:4: want "T write KEY VALUE"`,
		begun + "T read X":                "f:4: T read X needs a result",
		begun + "T read X | 0 | 1":        "f:4: 2 results for 1 columns",
		begun + "T commit | done":         `f:4: "done" is not a result`,
		begun + "T commit | aborted by x": `f:4: "aborted by x" is not a result`,
		begun + "never T blocked":         "f:4: a fact is",
		begun + "never U committed":       "f:4: U has not begun",
		begun + "never T read X = 1":      "f:4: T does not read X",

		begun + "never T failed; T commit":             `f:5: "never" must come after`,
		begun + "T commit | committed; never T failed": `f:4: a script with "never" gives no results`,
	} {
		_, err := parse(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestParseIgnoresLayout(t *testing.T) {
	plain, err := schedule.Parse("f", "schedule a b\nunder | TO\nT begin\nT commit | committed at 1\n")
	require.NoError(t, err)
	odd, err := schedule.Parse("f", "\ufeff schedule a  b \r\nunder|TO\r\n\tT  begin # c\r\nT commit|committed  at 1 \r\n\r\n")
	require.NoError(t, err)
	assert.Equal(t, plain, odd)
}

func TestCases(t *testing.T) {
	for under, want := range map[string][]string{
		"| A B | C":    {"A", "B", "C"},
		"every policy": {"P", "Q"},
		"every mix":    {"P+P", "P+Q", "Q+P", "Q+Q"},
	} {
		scripts, err := parse("schedule s; floor both; under " + under + "; T begin; V begin View; U begin")
		require.NoError(t, err)
		byFloor := map[bool][]string{}
		for _, c := range scripts[0].Cases([]string{"P", "Q"}) {
			byFloor[c.Floor] = append(byFloor[c.Floor], c.Policy)
		}
		assert.Equal(t, map[bool][]string{true: want, false: want}, byFloor)
	}
}

// Every way for a script to be wrong is noticed, and leaves no goroutine.
func TestRunErrors(t *testing.T) {
	const head = "schedule s; under | Pessimistic; T begin at 5;"
	const behind = head + "T write X 1; U begin; U read X | blocked;" // to line 6
	const committed = behind + "T commit | committed;"
	for _, test := range []struct{ text, line, want string }{
		{head + "T read X | 1", "4", "got 0, want 1"},
		{head + "T read X | blocked", "4", "got 0, want blocked"},
		{head + "T commit | aborted", "4", "got committed at 5, want aborted"},
		{head + "T commit | committed at 6", "4", "want committed at 6"},
		{head + "T read X | 0", "4", "T never ends"},
		{head + "T fail | failed; T read X | 0", "5", "T has already ended"},
		{head + "T read X; T commit; never T read X = 0, T committed", "6", "forbidden"},
		{head + "U begin Nonesuch", "4", "unknown policy"},
		{head + "U begin Pref(1", "4", "want integers"},
		{head + "U begin Pref(0)", "4", "an offset of Pref is zero"},
		{head + "U begin EpsilonClock(1,2)", "4", "no policy EpsilonClock takes 2"},
		{head + "U begin View; U write X 1", "5", "a View cannot write"},
		{head + "U begin | -; U write X 1", "5", "U has not begun"},
		{behind + "U commit | committed; T commit | committed", "7", "U is blocked or has ended"},
		{behind + "T read Y | 0; U resumes | 0", "8", "U resumes: it does not"},
		{committed + "U commit | committed", "7", "U resumes with 1, and should stay blocked"},
		{committed + "U resumes | 0", "8", "got 1, want 0"},
		{behind + "U cancel | canceled; W begin; W write Y 1; T read Y | blocked; W read X | aborted by read",
			"11", "got aborted by deadlock, want aborted by read"},
	} {
		synctest.Test(t, func(t *testing.T) {
			scripts, err := parse(test.text)
			require.NoError(t, err)
			_, err = run(scripts[0].Cases(nil)[0])
			assert.ErrorContains(t, err, "f:"+test.line+": under Pessimistic, floor on: ", test.text)
			assert.ErrorContains(t, err, test.want, test.text)
		})
	}
}
