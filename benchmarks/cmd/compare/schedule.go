package main

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// schedule spreads the rounds of every comparison over the whole run, so that a
// slow spell of the machine spoils one round of many and not all rounds of one.
type schedule struct {
	plan              suite.Plan
	results, progress io.Writer
	profile           string // a file for the CPU profile, or ""
}

// round is one round of a comparison.
type round struct {
	suite.Comparison
	index int
}

func (r round) length() (total time.Duration) {
	for _, cell := range r.Cells {
		total += r.For(cell).Round()
	}
	return total
}

func (s schedule) rounds() (all []round) {
	for _, c := range s.plan {
		for i := range c.Rounds {
			all = append(all, round{c, i})
		}
	}
	// By the share of its comparison that is done after it.
	slices.SortStableFunc(all, func(a, b round) int { return (a.index+1)*b.Rounds - (b.index+1)*a.Rounds })
	return all
}

// length returns how long the cells run, without setting up and checking.
func (s schedule) length() (total time.Duration) {
	for _, r := range s.rounds() {
		total += r.length()
	}
	return total
}

func (s schedule) run() error {
	start, total := time.Now(), max(s.length(), 1)
	shown, done := start, time.Duration(0)
	for _, r := range s.rounds() {
		if err := s.measure(r); err != nil {
			return err
		}
		done += r.length()
		if time.Since(shown) > 10*time.Second {
			shown = time.Now()
			fmt.Fprintf(s.progress, "%3d%%  %-6v %s\n", 100*done/total, time.Since(start).Round(time.Second), r.Cells[0].Topic)
		}
	}
	fmt.Fprintf(s.progress, "Measured %d cells in %v.\n", len(s.plan.Cells()), time.Since(start).Round(time.Second))
	return nil
}

// measure has the cells take turns. The order is reversed after each slice and
// each round, so that a steady drift of the machine favours none.
func (s schedule) measure(r round) error {
	var workers []*worker
	defer func() {
		for _, w := range workers {
			w.kill()
		}
	}()
	cells := slices.Clone(r.Cells)
	if r.index%2 == 1 {
		slices.Reverse(cells)
	}
	for _, cell := range cells {
		w, err := startWorker(request{cell, r.Pace, workload.SpinRate(), s.profile})
		if err != nil {
			return err
		}
		workers = append(workers, w)
	}
	for range r.Slices {
		for _, w := range workers {
			if err := w.slice(); err != nil {
				return err
			}
		}
		slices.Reverse(workers)
	}
	for _, w := range workers {
		line, err := w.finish()
		if err != nil {
			return err
		}
		if _, err := io.WriteString(s.results, line); err != nil {
			return err
		}
	}
	return nil
}
