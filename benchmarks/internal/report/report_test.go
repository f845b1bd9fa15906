package report

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

func parse(t *testing.T, text string) *Results {
	t.Helper()
	r, err := Parse([]byte(text), "results")
	require.NoError(t, err)
	return r
}

func times(c suite.Cell, values ...float64) (text string) {
	for _, ns := range values {
		text += Line(c, 1, suite.Metrics{suite.Time: ns})
	}
	return text
}

// fullRun has every metric of every cell. Anacrolix is ten times slower than the rest.
func fullRun(t *testing.T) *Results {
	t.Helper()
	var b strings.Builder
	WriteSettings(&b, []Setting{{"cpu", "Abacus"}})
	for _, job := range suite.Jobs(suite.Plan()) {
		m := suite.Metrics{suite.Time: 100, suite.Aborts: 0.25, suite.Allocs: 0, suite.Bytes: 81, suite.P999: 2500}
		if job.Peer == peers.Anacrolix {
			m[suite.Time] = 1000
		}
		b.WriteString(Line(job.Cell, 1, m))
	}
	return parse(t, b.String())
}

func TestMedianAndInterval(t *testing.T) {
	a, b := at("hot", peers.Default, suite.One), at("hot", peers.TL2, suite.One)
	text := "cpu: Abacus\n" + times(a, 90, 99, 100, 100, 101, 120) + times(b, 200, 201, 202, 203, 204, 205)
	for _, text := range []string{text, "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n")} {
		r := parse(t, text)
		assert.Equal(t, "Abacus", r.setting("cpu"))
		assert.Equal(t, "100 ±20%", r.timeCell(a, 1))
		assert.True(t, r.differ(a, b))
		assert.False(t, r.Covers(suite.Plan()))
	}
	assert.Equal(t, "100", parse(t, times(a, 100)).timeCell(a, 1))
}

func TestParseNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		"":                           "holds no results",
		"BenchmarkOther 1 2 ns/op\n": `results:1: "Other" is not`,
		"\nBenchmarkCompare x\n":     "results:2",
	} {
		_, err := Parse([]byte(text), "results")
		assert.ErrorContains(t, err, want)
	}
}

func TestVerdicts(t *testing.T) {
	r, plan := fullRun(t), suite.Plan()
	require.True(t, r.Covers(plan))
	rows := map[string][]string{}
	for _, target := range r.targets(plan) {
		row := target.row()
		require.NotNil(t, row, "%s reads a cell that is not in the plan", target.what)
		rows[target.what] = []string{row[2], row[4]}
	}
	for what, want := range map[string][]string{
		"Against anacrolix, geometric mean of the five":           {"**missed** in 3 of 3", "10.0x"},
		"Against anacrolix, each of the five":                     {"met", "10.0x"},
		"Size of an idle `Var[int]`":                              {"**missed**", "81.0 B"},
		"Time per variable, 1,000,000 over 100,000":               {"met", "0.10x"},
		"Hot variable, 256 goroutines against 1 (p99.9: 2.50 µs)": {"met", "1.00x"},
		"Commit rate of MVTIL minus TO's, 20 operations":          {"**missed** in 4 of 4", "0 points"},
	} {
		assert.Equal(t, want, rows[what], what)
	}
}

func TestTheWorstReadingDecides(t *testing.T) {
	readings := []reading{{"low", 1}, {"high", 4}}
	assert.Equal(t, []string{"", "≤ 3x", "**missed** in 1 of 2", "high", "4.00x", "1.00x"}, target{"", atMost, 3, "x", readings}.row())
	assert.Equal(t, []string{"", "≥ 1x", "met", "low", "1.00x", "4.00x"}, target{"", atLeast, 1, "x", readings}.row())
}

func TestPartialRunShowsOnlyWhatRan(t *testing.T) {
	text := parse(t, times(at("load", peers.Default, suite.One), 8)+times(at("load", peers.Atomic, suite.One), 2)).Text(suite.Plan())
	assert.Regexp(t, `atomic.Pointer.*missed.*4\.00x`, text)
	assert.NotContains(t, text, "transfer")
	assert.NotContains(t, text, "NaN")
}

func TestReplaceRegion(t *testing.T) {
	const begin, end = "<!-- compare:x -->", "<!-- /compare:x -->"
	got, err := replaceRegion("a\r\n"+begin+"old"+end+"b", section{"x", "new\n"})
	require.NoError(t, err)
	assert.Equal(t, "a\r\n"+begin+"\r\n\r\nnew\r\n\r\n"+end+"b", got)
	for _, text := range []string{"", begin, end + begin, begin + end + begin + end} {
		_, err := replaceRegion(text, section{"x", ""})
		assert.ErrorContains(t, err, begin)
	}
}

func TestWriteDocsFillsThePage(t *testing.T) {
	root, plan := t.TempDir(), suite.Plan()
	require.Error(t, CheckDocs(root, plan))
	read := func(root, name string) []byte {
		data, err := os.ReadFile(filepath.Join(root, name))
		require.NoError(t, err)
		return data
	}
	require.NoError(t, os.Mkdir(filepath.Join(root, "docs"), 0o755))
	require.NoError(t, os.WriteFile(filepath.Join(root, page), read("../../..", page), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(root, readme), []byte("<!-- compare:headline --><!-- /compare:headline -->"), 0o644))

	r := fullRun(t)
	require.NoError(t, r.WriteDocs(root, plan))
	assert.Contains(t, string(read(root, readme)), "mvtl has 10.0x")
	text := string(read(root, page))
	assert.Contains(t, text, "Abacus")
	for name := range r.figures(plan) {
		assert.Contains(t, text, "(performance/"+name+".svg)")
		assert.NoError(t, xml.Unmarshal(read(root, plotDir+"/"+name+".svg"), new(struct{})))
	}
}
