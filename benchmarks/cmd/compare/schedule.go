package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// schedule measures every job once per round, so that a slow spell of the
// machine spoils one sample of many cells and not every sample of one.
type schedule struct {
	jobs              []suite.Job
	rounds            int
	time              time.Duration
	results, progress io.Writer
	profile           string // a file for the CPU profile, or ""
}

// order returns the jobs of a round. Odd rounds go backwards, so that no peer
// always follows the same one. What needs no repeating comes at the very end.
func (s schedule) order(round int) []suite.Job {
	jobs := slices.DeleteFunc(slices.Clone(s.jobs), suite.Job.Once)
	if round%2 == 1 {
		slices.Reverse(jobs)
	}
	for _, job := range s.jobs {
		if job.Once() && round == s.rounds-1 {
			jobs = append(jobs, job)
		}
	}
	return jobs
}

// timed returns how long the whole run spends measuring.
func (s schedule) timed() (total time.Duration) {
	for round := range s.rounds {
		for _, job := range s.order(round) {
			total += job.Duration(s.time)
		}
	}
	return total
}

func (s schedule) run() (err error) {
	workers := map[string]*worker{}
	defer func() {
		for _, w := range workers {
			err = errors.Join(err, w.stop())
		}
	}()
	measure := func(job suite.Job) error {
		if workers[job.Peer] == nil {
			w, err := startWorker()
			if err != nil {
				return err
			}
			workers[job.Peer] = w
		}
		line, err := workers[job.Peer].measure(request{job.Cell, s.time, s.profile})
		if err == nil {
			_, err = io.WriteString(s.results, line)
		}
		return err
	}

	start, total := time.Now(), s.timed()
	var done time.Duration
	var shown time.Time
	for round := range s.rounds {
		for _, job := range s.order(round) {
			if err := measure(job); err != nil {
				return fmt.Errorf("%s: %w", job.Cell, err)
			}
			done += job.Duration(s.time)
			if time.Since(shown) > 5*time.Second {
				share := float64(done) / float64(total)
				shown = time.Now()
				fmt.Fprintf(s.progress, "%3.0f%%  round %d of %d  %-6v %s\n",
					100*share, round+1, s.rounds, time.Since(start).Round(time.Second), job.Workload)
			}
		}
	}
	fmt.Fprintf(s.progress, "Measured %d cells in %v.\n", len(s.jobs), time.Since(start).Round(time.Second))
	return nil
}
