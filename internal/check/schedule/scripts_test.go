package schedule_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/schedule"
	"github.com/mvtl/mvtl/internal/check/schedule/local"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
)

// algorithm9 is Pessimistic as the paper prints it. The core lets an attempt
// whose candidates never end write only above the newest version, so these end.
type algorithm9 struct{ policies.Policy }

func (algorithm9) Name() string { return "Algorithm9" }

func (algorithm9) Begin(a policies.Attempt) policies.Plan {
	return policies.Plan{Candidates: intervals.Range(a.Floor, clock.Infinity-1)}
}

func run(c schedule.Case) (schedule.Trace, error) {
	return c.Run(local.New(c.Setup(), algorithm9{policies.Pessimistic()}))
}

// eachScript runs f in a bubble for each script in a directory of testdata.
func eachScript(t *testing.T, dir string, f func(*testing.T, *schedule.Script)) {
	t.Helper()
	files, err := filepath.Glob(filepath.Join("testdata", dir, "*.txt"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		scripts, err := schedule.Parse(file, string(text))
		require.NoError(t, err)
		for _, s := range scripts {
			t.Run(strings.TrimSuffix(filepath.Base(file), ".txt")+"/"+s.Title, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { f(t, s) })
			})
		}
	}
}

func TestScripts(t *testing.T) {
	eachScript(t, "*", func(t *testing.T, s *schedule.Script) {
		const enough = 4
		failures := 0
		for _, c := range s.Cases(local.BuiltIn()) {
			if _, err := run(c); err != nil && failures < enough {
				t.Error(err) // testify would quote the trace onto one line
				failures++
			}
		}
	})
}

// Each anomaly does happen where nothing isolates transactions.
func TestAnomaliesHappenWithoutIsolation(t *testing.T) {
	eachScript(t, "anomalies", func(t *testing.T, s *schedule.Script) {
		for _, c := range s.Cases([]string{"none"}) {
			if s.Forbids() {
				_, err := c.Run(newUnisolated(c.Setup()))
				assert.ErrorContains(t, err, "forbidden, but it happened")
			}
		}
	})
}

// behaviour is a trace without its policies and commit times.
func behaviour(trace schedule.Trace) string {
	for i := range trace {
		turn := &trace[i]
		turn.Policy, turn.Result.At = "", 0
		for j := range turn.Resumed {
			turn.Resumed[j].Result.At = 0
		}
	}
	return trace.String()
}

// Some script shows each two policies to differ in what a program can see,
// except that Algorithm 6 defines Prio-normal to be TO.
func TestScriptsTellPoliciesApart(t *testing.T) {
	apart := map[[2]string]bool{}
	eachScript(t, "policies", func(t *testing.T, s *schedule.Script) {
		cases := s.Cases(local.BuiltIn())
		var names, seen []string
		for _, c := range cases {
			trace, err := run(c)
			require.NoError(t, err)
			name, _, _ := strings.Cut(c.Policy, "(")
			names, seen = append(names, name), append(seen, behaviour(trace))
		}
		for i := range cases {
			for j := range cases {
				if cases[i].Floor == cases[j].Floor && seen[i] != seen[j] {
					apart[[2]string{names[i], names[j]}] = true
				}
			}
		}
	})
	all := local.BuiltIn()
	for i, p := range all {
		for _, q := range all[i+1:] {
			pair := [2]string{p, q}
			same := slices.Contains(pair[:], "TO") && slices.Contains(pair[:], "Prio-normal")
			assert.Equal(t, !same, apart[pair], "%s and %s differ", p, q)
		}
	}
}
