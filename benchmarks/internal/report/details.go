package report

import (
	"math"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

const detailsIntro = "# Performance: all measurements\n\n" +
	"`go run ./benchmarks/cmd/compare` writes this file. [Performance](../performance.md) has the findings, the machine\n" +
	"and the method.\n\n" +
	"Each heading in lower case is a topic that `-run` accepts. The rows from one *baseline* to the next were measured in turns, and\n" +
	"each ratio says how many times better its row is than that baseline, with its 95% confidence interval. Absolute\n" +
	"times move with the machine's speed, so compare them only through the ratios.\n\n" +
	"Time is wall time per operation over all goroutines, so perfect scaling halves it on two cores. *Wasted* is the\n" +
	"share of a block's runs that did not commit. Where one goroutine runs long blocks among others, only its calls\n" +
	"are operations, and *others* is the time per transaction of the rest.\n\n"

// details is the whole text of the file of tables.
func (r *Results) details() string {
	t := newTable(2, "workload", "what each goroutine does")
	for _, w := range suite.Workloads() {
		t.add(w.Name, w.About)
	}
	return strings.TrimSpace(detailsIntro+t.under("## Workloads")+r.choicesTable()+r.topicTables()) + "\n"
}

func (r *Results) choicesTable() string {
	if _, choices := r.winnerTables(); choices != "" {
		return "## Choices\n\n" + choices
	}
	return ""
}

// topicTables has a row for every cell that was timed.
func (r *Results) topicTables() (text string) {
	var topics []string
	for _, c := range r.plan.Cells() {
		if c.Timed() && !slices.Contains(topics, c.Topic) {
			topics = append(topics, c.Topic)
		}
	}
	for _, topic := range topics {
		t := newTable(3, "workload", "peer", "shape", "time", "ratio", "others", "ratio", "wasted", "ratio", "p99", "ratio", "p99.9", "ratio", "allocs")
		for _, c := range r.plan.On(topic).Cells() {
			t.add(r.detailRow(c)...)
		}
		text += t.withoutEmptyColumns().under("## " + topic)
	}
	return text
}

func (r *Results) detailRow(c suite.Cell) []string {
	row := []string{c.Workload, c.Peer, label(c.Shape)}
	for _, m := range []measure{{unit: suite.Time, show: duration}, {unit: suite.Background, show: duration}, wasted, p99, p999} {
		median, ratio := r.median(c, m.unit), r.kept(m.unit)(c).text("x")
		switch {
		case math.IsNaN(median), m.unit == suite.Runs && c.Topic != suite.Study:
			ratio = absent
		case c == r.baselines[c]:
			ratio = "baseline"
		}
		row = append(row, m.show(median), ratio)
	}
	return append(row, number(r.median(c, suite.Allocs)))
}
