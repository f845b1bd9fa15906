package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// measure is something that a policy can be best at. Less of its unit is better.
type measure struct {
	name, unit string
	show       func(float64) string
}

var (
	throughput = measure{"throughput", suite.Time, func(ns float64) string { return with(1e6/ns, "/ms") }}
	wasted     = measure{"wasted work", suite.Runs, func(runs float64) string { return with(100-100/runs, "%") }}
	p99        = measure{"p99", suite.P99, duration}
	p999       = measure{"p99.9", suite.P999, duration}
	measures   = []measure{throughput, wasted, p99, p999}
)

// margin is the least ratio that is worth choosing a policy for.
const margin = 1.1

// best returns the cell with the least of unit, each taken against its baseline.
func (r *Results) best(cells []suite.Cell, unit string) (_ suite.Cell, measured bool) {
	gain := r.kept(unit)
	cells = slices.DeleteFunc(slices.Clone(cells), func(c suite.Cell) bool { return len(gain(c)) == 0 })
	if len(cells) == 0 {
		return suite.Cell{}, false
	}
	return slices.MaxFunc(cells, func(a, b suite.Cell) int { return cmp.Compare(gain(a).median(), gain(b).median()) }), true
}

// beats reports whether a is better than b by the margin, and beyond doubt if
// there were enough rounds to tell.
func (r *Results) beats(a, b suite.Cell, unit string) bool {
	s := r.ratio(b, a, unit).summary()
	return s.Center >= margin && (s.Lo > 1 || math.IsInf(s.Lo, 0))
}

// choices returns the cells of a comparison to choose for a unit, the best first.
// They are those that beat the default and that the best does not beat. If there
// are none, the choice is the default.
func (r *Results) choices(c suite.Comparison, unit string) []suite.Cell {
	own := c.Cells[0]
	better := slices.DeleteFunc(slices.Clone(c.Cells), func(c suite.Cell) bool { return !r.beats(c, own, unit) })
	best, ok := r.best(better, unit)
	if !ok {
		return []suite.Cell{own}
	}
	level := slices.DeleteFunc(better, func(c suite.Cell) bool { return c == best || r.beats(best, c, unit) })
	return append([]suite.Cell{best}, level...)
}

// winnerTables says what each policy is for, and then names the policy to choose
// for each workload and measure.
func (r *Results) winnerTables() (uses, choices string) {
	t := newTable(5, "workload", "measure", "choose", "level with it", "best fixed policy", "its figure", "the default's", "times better")
	wins := map[string]map[string][]string{}
	for _, c := range r.plan.On(suite.Study) {
		own := c.Cells[0]
		for _, m := range measures {
			rival, ok := r.best(c.Cells[1:], m.unit)
			if !ok {
				continue
			}
			var names []string
			chosen := r.choices(c, m.unit)
			for _, cell := range chosen {
				names = append(names, cell.Peer)
				if wins[cell.Peer] == nil {
					wins[cell.Peer] = map[string][]string{}
				}
				wins[cell.Peer][m.name] = append(wins[cell.Peer][m.name], own.Workload)
			}
			if chosen[0] != own {
				rival = chosen[0]
			}
			t.add(fmt.Sprintf("%s, %dG", own.Workload, own.Goroutines), m.name, names[0], strings.Join(names[1:], ", "), rival.Peer,
				m.show(r.median(rival, m.unit)), m.show(r.median(own, m.unit)), r.kept(m.unit)(rival).text("x"))
		}
	}
	if len(wins) == 0 {
		return "", ""
	}
	return usesTable(wins), t.under("The last column compares the best fixed policy with the default: below 1x, the default is better.")
}

// usesTable lists the workloads that each policy wins, by measure.
func usesTable(wins map[string]map[string][]string) string {
	header := []string{"policy"}
	for _, m := range measures {
		header = append(header, m.name)
	}
	t := newTable(len(header), header...)
	for _, peer := range suite.EveryPolicy {
		row := []string{peer}
		for _, m := range measures {
			row = append(row, cmp.Or(strings.Join(wins[peer][m.name], ", "), "none"))
		}
		t.add(row...)
	}
	return t.under("The workloads on which each policy is a best choice, by measure.")
}
