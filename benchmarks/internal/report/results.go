// Package report turns measurements into verdicts, tables and plots.
package report

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/perf/benchfmt"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// Setting is a fact about a run, such as the processor.
type Setting struct{ Key, Value string }

// Results is every measurement of a run.
type Results struct {
	plan      suite.Plan
	baselines map[suite.Cell]suite.Cell // the first cell of each cell's comparison
	settings  []Setting
	samples   map[suite.Cell]map[string]series
}

func newResults() *Results {
	r := &Results{plan: suite.Full(), baselines: map[suite.Cell]suite.Cell{}, samples: map[suite.Cell]map[string]series{}}
	for _, c := range r.plan {
		for _, cell := range c.Cells {
			r.baselines[cell] = c.Cells[0]
		}
	}
	return r
}

// WriteSettings starts a file in the Go benchmark format.
func WriteSettings(w io.Writer, settings []Setting) {
	for _, s := range settings {
		fmt.Fprintf(w, "%s: %s\n", s.Key, s.Value)
	}
}

// Line returns a measurement in the Go benchmark format.
func Line(cell suite.Cell, ops int64, m suite.Metrics) string {
	line := fmt.Sprintf("BenchmarkCompare/%s %d", cell, ops)
	for _, unit := range slices.Sorted(maps.Keys(m)) {
		line += fmt.Sprintf(" %.6g %s", m[unit], unit)
	}
	return line + "\n"
}

var cellName = regexp.MustCompile(`^Compare/topic=([^/]+)/workload=([^/]+)/peer=([^/]+)/goroutines=(\d{1,6})-(\d{1,6})$`)

// Parse reads what [WriteSettings] and [Line] wrote. name is for errors.
func Parse(data []byte, name string) (*Results, error) {
	r := newResults()
	reader := benchfmt.NewReader(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff"))), name)
	for reader.Scan() {
		switch record := reader.Result().(type) {
		case *benchfmt.SyntaxError:
			return nil, record
		case *benchfmt.Result:
			if err := r.add(record); err != nil {
				_, line := record.Pos()
				return nil, fmt.Errorf("%s:%d: %w", name, line, err)
			}
		}
	}
	if len(r.samples) == 0 {
		return nil, errors.Join(reader.Err(), fmt.Errorf("%s holds no results", name))
	}
	return r, reader.Err()
}

func (r *Results) add(record *benchfmt.Result) error {
	parts := cellName.FindStringSubmatch(record.Name.String())
	if parts == nil {
		return fmt.Errorf("%q is not a result of this comparison", record.Name)
	}
	if len(r.samples) == 0 {
		for _, c := range record.Config {
			r.settings = append(r.settings, Setting{c.Key, strings.TrimSpace(string(c.Value))})
		}
	}
	cell := suite.Cell{Topic: parts[1], Workload: parts[2], Peer: parts[3]}
	cell.Goroutines, _ = strconv.Atoi(parts[4]) // the pattern admits only short numbers
	cell.Procs, _ = strconv.Atoi(parts[5])
	if r.samples[cell] == nil {
		r.samples[cell] = map[string]series{}
	}
	for _, v := range record.Values {
		if v.OrigUnit != "" { // the reader turned nanoseconds into seconds
			v.Value, v.Unit = v.OrigValue, v.OrigUnit
		}
		r.samples[cell][v.Unit] = append(r.samples[cell][v.Unit], v.Value)
	}
	return nil
}

// Covers reports whether every cell of the plan was measured.
func (r *Results) Covers() bool {
	return !slices.ContainsFunc(r.plan.Cells(), func(c suite.Cell) bool { return r.samples[c] == nil })
}

func (r *Results) setting(key string) string {
	for _, s := range r.settings {
		if s.Key == key {
			return s.Value
		}
	}
	return "unknown"
}

func at(topic, workload, peer string, shape suite.Shape) suite.Cell {
	return suite.Cell{Topic: topic, Workload: workload, Peer: peer, Shape: shape}
}

func (r *Results) median(c suite.Cell, unit string) float64 { return r.samples[c][unit].median() }

// ratio is a's figure over b's in each round. There is none unless the two took
// turns, as only then does the machine's speed cancel out.
func (r *Results) ratio(a, b suite.Cell, unit string) series {
	if r.baselines[a] != r.baselines[b] {
		return nil
	}
	return r.samples[a][unit].combine(r.samples[b][unit], func(x, y float64) float64 { return x / y })
}

// speedup is the throughput of a over that of b.
func (r *Results) speedup(a, b suite.Cell) series { return r.ratio(b, a, suite.Time) }

// commitRate is the percentage of attempts that commit.
func (r *Results) commitRate(c suite.Cell) series {
	return r.samples[c][suite.Runs].apply(func(runs float64) float64 { return 100 / runs })
}
