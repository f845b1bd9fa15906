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

// fullRun has six rounds of every metric of every cell. Anacrolix is ten times
// slower than the rest, and Pessimistic alone wastes nothing on hot-pause.
func fullRun(t *testing.T) *Results {
	t.Helper()
	var b strings.Builder
	WriteSettings(&b, []Setting{{"cpu", "Abacus"}})
	for _, c := range suite.Full().Cells() {
		m := suite.Metrics{suite.Time: 100, suite.Background: 50, suite.Runs: 1.25, suite.Allocs: 0, suite.Bytes: 81, suite.P99: 2000, suite.P999: 2500}
		switch {
		case c.Peer == peers.Anacrolix:
			m[suite.Time] = 1000
		case c.Peer == "pessimistic" && c.Workload == "hot-pause":
			m[suite.Runs] = 1
		case c.Topic == suite.LockingCost && c.Peer != peers.Default:
			m[suite.Time] = map[string]float64{"transfer": 400, "paper20": 100}[c.Workload]
		case c.Topic == suite.LockingScan && !strings.HasSuffix(c.Workload, "view"):
			m[suite.Time], m[suite.Background] = 400, 62.5
		case c.Shape == suite.Crowd && c.Topic == suite.LockingSkew, c.Shape == suite.Many && c.Topic == suite.LockingOverlap:
			m[suite.Time] = 500
		}
		b.WriteString(strings.Repeat(Line(c, 1, m), 6))
	}
	return parse(t, b.String())
}

func TestPairingCancelsDrift(t *testing.T) {
	a, b := at(suite.Basics, "hot", peers.Default, suite.One), at(suite.Basics, "hot", peers.TL2, suite.One)
	text := "cpu: Abacus\n" + times(a, 100, 200, 100, 300, 100, 150) + times(b, 200, 400, 194, 600, 205, 300)
	for _, text := range []string{text, "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n")} {
		r := parse(t, text)
		assert.Equal(t, "Abacus", r.setting("cpu"))
		assert.Equal(t, "2.00x ±3%", r.speedup(a, b).text("x"))
		assert.False(t, r.Covers())
	}
	assert.Equal(t, "0.0040x", parse(t, times(a, 500)+times(b, 2)).speedup(a, b).text("x"), "one round has no interval")
}

func TestNoRatioAcrossComparisons(t *testing.T) {
	a, b := at(suite.Basics, "hot", peers.Default, suite.One), at(suite.Basics, "hot", peers.Default, suite.Two)
	assert.Empty(t, parse(t, times(a, 1)+times(b, 2)).speedup(a, b))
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
	r := fullRun(t)
	require.True(t, r.Covers())
	var rows string
	for _, target := range append(r.lockingTargets(), r.otherTargets()...) {
		require.NotEmpty(t, target.readings, target.what)
		require.Len(t, target.measured(), len(target.readings), "%s reads cells that the plan does not pair", target.what)
		row := target.row()
		rows += row[0] + " | " + row[2] + " | " + row[4] + "\n"
	}
	for _, want := range []string{
		"the default's: geometric mean | met | 2.00x ±0%",
		"The same: each | **missed** in 9 of 18 | 4.00x",
		"under every policy | **missed** in 10 of 10 | 0.20x",
		"the writer's rate | met | 0.80x",
		"the block's rate | **missed** in 2 of 2 | 0.25x",
		"one after another | **missed** in 2 of 2 | 5.00x",
		"Against anacrolix, geometric mean of the five | **missed** in 3 of 3 | 10.0x",
		"Against anacrolix, each of the five | met | 10.0x",
		"Size of an idle `Var[int]` | **missed** | 81.0 B",
		"1,000,000 over 100,000 | met | 0.10x",
		"20 operations | **missed** in 4 of 4 | 0 points",
	} {
		assert.Contains(t, rows, want)
	}
}

func TestTheWorstReadingDecides(t *testing.T) {
	readings := []reading{{"low", series{1}}, {"high", series{4}}}
	assert.Equal(t, []string{"", "≤ 3x", "**missed** in 1 of 2", "high", "4.00x", "1.00x"}, target{"", atMost, 3, "x", readings}.row())
	assert.Equal(t, []string{"", "≥ 1x", "met", "low", "1.00x", "4.00x"}, target{"", atLeast, 1, "x", readings}.row())
}

func TestVerdictSaysWhenTheIntervalHoldsTheBound(t *testing.T) {
	readings := []reading{{"", series{0.9, 1, 1.1, 1.1, 1.1, 1.2}}}
	assert.Equal(t, "met, close", target{"", atLeast, 1, "x", readings}.row()[2])
	assert.Equal(t, "met", target{"", atLeast, 0.9, "x", readings}.row()[2])
}

func TestAPolicyIsChosenOnlyIfItBeatsTheDefault(t *testing.T) {
	uses, choices := fullRun(t).winnerTables()
	text := uses + choices
	assert.Regexp(t, `hot-pause, 16G +\| wasted work +\| pessimistic +\| +\| pessimistic +\| +0% \| +20.0% \| +1.25x`, text)
	assert.Regexp(t, `hot-pause, 16G +\| throughput +\| default `, text)
	assert.Regexp(t, `\| pessimistic +\| none +\| hot-pause +\| none`, text)
	assert.Regexp(t, `\| to( +\| none){4}`, text)
}

func TestPartialRunShowsOnlyWhatRan(t *testing.T) {
	load := func(peer string) suite.Cell { return at(suite.Basics, "load", peer, suite.One) }
	text := parse(t, times(load(peers.Default), 8)+times(load(peers.Atomic), 2)).Text()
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
	root := t.TempDir()
	require.Error(t, CheckDocs(root))
	read := func(root, name string) []byte {
		data, err := os.ReadFile(filepath.Join(root, name))
		require.NoError(t, err)
		return data
	}
	require.NoError(t, os.Mkdir(filepath.Join(root, "docs"), 0o755))
	require.NoError(t, os.WriteFile(filepath.Join(root, page), read("../../..", page), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(root, readme), []byte("<!-- compare:headline --><!-- /compare:headline -->"), 0o644))

	r := fullRun(t)
	require.NoError(t, r.WriteDocs(root))
	assert.Regexp(t, `anacrolix/stm.*\| +10.0x`, string(read(root, readme)))
	text := string(read(root, page))
	assert.Contains(t, text, "Abacus")
	assert.Contains(t, string(read(root, details)), "## "+suite.LockingSkew)
	for name := range r.figures() {
		assert.Contains(t, text, "(performance/"+name+".svg)")
		assert.NoError(t, xml.Unmarshal(read(root, plotDir+"/"+name+".svg"), new(struct{})))
	}
}
