// Compare measures mvtl beside other ways to share state in Go.
//
// From the root of the repository:
//
//	go run ./benchmarks/cmd/compare
//
// A full run rewrites the figures of docs/performance.md and README.md. With
// -run, -peers, -procs or -goroutines it only prints. See -help for the flags,
// and docs/performance.md for the method.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/mvtl/mvtl/benchmarks/internal/report"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

func main() {
	var err error
	if os.Getenv(workerEnv) != "" {
		err = serve(os.Stdin, os.Stdout)
	} else {
		err = run(os.Args[1:], os.Stdout, os.Stderr)
	}
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "compare:", err)
		os.Exit(1)
	}
}

func run(args []string, stdout, stderr io.Writer) error {
	o, err := parseOptions(args, stderr)
	if err != nil {
		return err
	}
	plan := suite.Plan()
	var results *report.Results
	if o.from != "" {
		results, err = load(o.from)
	} else {
		results, err = measure(&o, plan, stderr)
	}
	if err != nil {
		return err
	}

	if o.filtered() || !results.Covers(plan) {
		fmt.Fprint(stdout, results.Text(plan))
		fmt.Fprintln(stderr, "Partial results: the docs are unchanged.")
		return nil
	}
	fmt.Fprint(stdout, results.Verdicts(plan))
	if err := o.findRoot(); err != nil {
		return err
	}
	if err := results.WriteDocs(o.root, plan); err != nil {
		return err
	}
	fmt.Fprintln(stderr, "Rewrote docs/performance.md, its plots, and the headline of README.md.")
	return nil
}

func load(path string) (*report.Results, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return report.Parse(data, path)
}

// measure runs the chosen cells. It finds whatever would make the run useless
// before it starts.
func measure(o *options, plan []suite.Workload, stderr io.Writer) (_ *report.Results, err error) {
	jobs, err := o.choose(suite.Jobs(plan))
	if err != nil {
		return nil, err
	}
	if !o.filtered() {
		if err := o.findRoot(); err != nil {
			return nil, err
		}
		if err := report.CheckDocs(o.root, plan); err != nil {
			return nil, err
		}
		if o.save == "" {
			o.save = filepath.Join(o.root, "compare.out")
		}
	}

	var raw bytes.Buffer
	s := schedule{jobs: jobs, rounds: o.rounds, time: o.time, results: &raw, progress: stderr, profile: o.profile}
	if o.save != "" {
		file, createErr := os.Create(o.save)
		if createErr != nil {
			return nil, createErr
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		s.results = io.MultiWriter(&raw, file)
		fmt.Fprintln(stderr, "Raw results go to", o.save)
	}
	report.WriteSettings(s.results, settings(o))
	if err := s.run(); err != nil {
		return nil, err
	}
	return report.Parse(raw.Bytes(), "results")
}
