// Compare measures mvtl beside other ways to share state in Go.
//
// From the root of the repository:
//
//	go run ./benchmarks/cmd/compare
//
// A full run rewrites the figures of docs/performance.md and README.md. With
// -run, -peers, -procs or -goroutines it only prints. See -help for the flags,
// and docs/performance.md for the method. For the targets of the locking path:
//
//	go run ./benchmarks/cmd/compare -run locking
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
	if request := os.Getenv(workerEnv); request != "" {
		err = serve(request, os.Stdin, os.Stdout)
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
	var results *report.Results
	if o.from != "" {
		results, err = load(o.from)
	} else {
		results, err = measure(&o, stderr)
	}
	if err != nil {
		return err
	}

	if o.filtered() || !results.Covers() {
		fmt.Fprint(stdout, results.Text())
		fmt.Fprintln(stderr, "Partial results: the docs are unchanged.")
		return nil
	}
	fmt.Fprint(stdout, results.Verdicts())
	if err := o.findRoot(); err != nil {
		return err
	}
	if err := results.WriteDocs(o.root); err != nil {
		return err
	}
	fmt.Fprintln(stderr, "Rewrote docs/performance.md, its tables and plots, and the headline of README.md.")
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
func measure(o *options, stderr io.Writer) (_ *report.Results, err error) {
	plan, err := o.choose(suite.Full())
	if err != nil {
		return nil, err
	}
	if !o.filtered() {
		if err := o.findRoot(); err != nil {
			return nil, err
		}
		if err := report.CheckDocs(o.root); err != nil {
			return nil, err
		}
		if o.save == "" {
			o.save = filepath.Join(o.root, "compare.out")
		}
	}

	var raw bytes.Buffer
	s := schedule{plan: plan, results: &raw, progress: stderr, profile: o.profile}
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
