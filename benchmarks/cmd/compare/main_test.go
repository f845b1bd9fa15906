package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

func TestMain(m *testing.M) {
	if os.Getenv(workerEnv) != "" {
		main()
		return
	}
	m.Run()
}

func output(t *testing.T, args ...string) string {
	t.Helper()
	var stdout bytes.Buffer
	require.NoError(t, run(args, &stdout, io.Discard))
	return stdout.String()
}

func TestFilteredRunPrintsAndCanBeRedrawn(t *testing.T) {
	root, saved := t.TempDir(), filepath.Join(t.TempDir(), "raw")
	text := output(t, "-run", "^hot$", "-peers", "default, TL2", "-procs", "1", "-rounds", "6", "-time", "1ms", "-root", root, "-save", saved)
	assert.Regexp(t, `\| tl2 +\| 1P 1G \|[^|]+\| +[\d.,]+x ±[\d,]+%`, text)
	assert.NotContains(t, text, "rwmutex")
	assert.Equal(t, text, output(t, "-from", saved, "-root", root))
	written, err := os.ReadDir(root)
	require.NoError(t, err)
	assert.Empty(t, written)
}

func TestProfileOfOneCell(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cpu.pprof")
	output(t, "-run", "^hot$", "-peers", "tl2", "-procs", "1", "-time", "1ms", "-cpuprofile", path)
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.True(t, bytes.HasPrefix(data, []byte{0x1f, 0x8b}), "a profile is gzipped")
}

func TestBadUseIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	for args, want := range map[string]string{
		"transfer":                "unexpected argument",
		"-rounds 0":               "must be positive",
		"-run (":                  "-run: error parsing",
		"-run nothing":            "matches none of the workloads transfer",
		"-peers tl3":              `"tl3" is none of default, to`,
		"-procs 3":                `"3" is none of 2, 1`,
		"-run hot -peers channel": "no cell passes",
		"-run hot -cpuprofile p":  "needs one cell",
		"-run idle -cpuprofile p": "not a timed workload",
		"-run ^hot -peers tl2 -procs 1 -cpuprofile absent/p": "peer=tl2/goroutines=1-1: the measurement failed",
		"-from absent":             "absent",
		"-from absent -rounds 2":   "only with -root",
		"-root .":                  ".md",
		"-run hot -save absent/at": "absent",
	} {
		assert.ErrorContains(t, run(strings.Fields(args), io.Discard, io.Discard), want, args)
	}
}

// docs/performance.md promises 10 minutes, and 4 for the locking path. The rest
// of that goes on starting processes, setting up, finishing and checking.
func TestPlanFitsItsBudget(t *testing.T) {
	full := suite.Full()
	locking := full.Filter(func(c suite.Cell) bool { return strings.HasPrefix(c.Topic, "locking") })
	assert.LessOrEqual(t, schedule{plan: full}.length(), 390*time.Second)
	assert.LessOrEqual(t, schedule{plan: locking}.length(), 180*time.Second)
}

func TestRoundsAreSpreadOverTheRun(t *testing.T) {
	plan := suite.Plan{{Pace: suite.Pace{Rounds: 4}}, {Pace: suite.Pace{Rounds: 2}}, {Pace: suite.Pace{Rounds: 1}}}
	var order []int
	for _, r := range (schedule{plan: plan}).rounds() {
		order = append(order, r.Rounds)
	}
	assert.Equal(t, []int{4, 4, 2, 4, 4, 2, 1}, order)
}
