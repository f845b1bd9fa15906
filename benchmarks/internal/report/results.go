// Package report turns measurements into verdicts, tables and plots.
package report

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/perf/benchfmt"
	"golang.org/x/perf/benchmath"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

const confidence = 0.95

// Setting is a fact about a run, such as the processor.
type Setting struct{ Key, Value string }

// Results is every measurement of a run.
type Results struct {
	settings []Setting
	samples  map[suite.Cell]map[string][]float64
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

var cellName = regexp.MustCompile(`^Compare/workload=([^/]+)/peer=([^/]+)/goroutines=(\d{1,6})-(\d{1,6})$`)

// Parse reads what [WriteSettings] and [Line] wrote. name is for errors.
func Parse(data []byte, name string) (*Results, error) {
	r := &Results{samples: map[suite.Cell]map[string][]float64{}}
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
	cell := suite.Cell{Workload: parts[1], Peer: parts[2]}
	cell.Goroutines, _ = strconv.Atoi(parts[3]) // the pattern admits only short numbers
	cell.Procs, _ = strconv.Atoi(parts[4])
	if r.samples[cell] == nil {
		r.samples[cell] = map[string][]float64{}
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
func (r *Results) Covers(plan []suite.Workload) bool {
	return !slices.ContainsFunc(suite.Jobs(plan), func(j suite.Job) bool { return r.samples[j.Cell] == nil })
}

func (r *Results) setting(key string) string {
	for _, s := range r.settings {
		if s.Key == key {
			return s.Value
		}
	}
	return "unknown"
}

func at(workload, peer string, shape suite.Shape) suite.Cell {
	return suite.Cell{Workload: workload, Peer: peer, Shape: shape}
}

func (r *Results) sample(c suite.Cell, unit string) *benchmath.Sample {
	return benchmath.NewSample(slices.Clone(r.samples[c][unit]), &benchmath.DefaultThresholds)
}

// summary has a centre of NaN if nothing was measured. So has every figure
// derived from it, which is how a partial run leaves rows out.
func (r *Results) summary(c suite.Cell, unit string) benchmath.Summary {
	if len(r.samples[c][unit]) == 0 {
		return benchmath.Summary{Center: math.NaN()}
	}
	return benchmath.AssumeNothing.Summary(r.sample(c, unit), confidence)
}

func (r *Results) median(c suite.Cell, unit string) float64 { return r.summary(c, unit).Center }

func (r *Results) time(c suite.Cell) float64 { return r.median(c, suite.Time) }

// speedup is the throughput of a over that of b. It pairs the samples by round,
// so that a change in the machine's speed between rounds cancels out.
func (r *Results) speedup(a, b suite.Cell) float64 {
	timesA, timesB := r.samples[a][suite.Time], r.samples[b][suite.Time]
	if len(timesA) == 0 || len(timesA) != len(timesB) {
		return r.time(b) / r.time(a)
	}
	ratios := make([]float64, len(timesA))
	for i := range ratios {
		ratios[i] = timesB[i] / timesA[i]
	}
	slices.Sort(ratios)
	return math.Sqrt(ratios[(len(ratios)-1)/2] * ratios[len(ratios)/2])
}

// commitRate is the percentage of attempts that commit.
func (r *Results) commitRate(c suite.Cell) float64 { return 100 / (1 + r.median(c, suite.Aborts)) }

// differ reports whether benchstat would call two cells' times different.
func (r *Results) differ(a, b suite.Cell) bool {
	c := benchmath.AssumeNothing.Compare(r.sample(a, suite.Time), r.sample(b, suite.Time))
	return c.P < c.Alpha
}

// fastest returns the peer with the lowest time, or "" if none was measured.
func (r *Results) fastest(workload string, among []string, shape suite.Shape) string {
	best, bestTime := "", math.Inf(1)
	for _, peer := range among {
		if t := r.time(at(workload, peer, shape)); t < bestTime {
			best, bestTime = peer, t
		}
	}
	return best
}
