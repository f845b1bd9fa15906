package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// tryFaults prints a row for each fault, and returns an error unless all are caught.
func tryFaults(ctx context.Context, source string, s settings, out io.Writer) (err error) {
	root, err := os.MkdirTemp("", "faults")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(root)) }()
	if err := copySource(source, root); err != nil {
		return err
	}

	checks := checksOf(s.faults)
	for i, r := range runChecks(ctx, root, checks, s.timeout) {
		if r.outcome != passed {
			return errors.Join(ctx.Err(), fmt.Errorf("%s does not pass without a fault:\n%s", checks[i].name, tail(r.output)))
		}
	}

	var columns []string
	for _, c := range checks {
		if !slices.Contains(columns, c.name) {
			columns = append(columns, c.name)
		}
	}
	printRow(out, "fault", columns)
	var problems []error
	for _, f := range s.faults {
		var results []result
		if err := f.during(root, func() { results = runChecks(ctx, root, f.checks, s.timeout) }); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		cells := slices.Repeat([]string{"-"}, len(columns))
		for i, r := range results {
			cells[slices.Index(columns, f.checks[i].name)] = verdicts[r.outcome]
		}
		printRow(out, f.name, cells)
		for _, r := range results {
			if s.verbose && r.outcome == failed {
				fmt.Fprintf(out, "\n%s\n\n", tail(r.output))
			}
		}
		problems = append(problems, judge(f, results))
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	fmt.Fprintf(out, "caught %d of %d\n", len(s.faults), len(s.faults))
	return nil
}

var verdicts = [...]string{passed: "missed", failed: "caught", timedOut: "timed out", broken: "BROKEN"}

// judge returns an error unless some check caught f, and none is broken.
func judge(f fault, results []result) error {
	caught := false
	for _, r := range results {
		if r.outcome == broken {
			return fmt.Errorf("%s could not be tried: %s", f.name, tail(r.output))
		}
		caught = caught || r.outcome == failed
	}
	if !caught {
		return fmt.Errorf("%s survived", f.name)
	}
	return nil
}

// checksOf returns each check that any of the faults names, once.
func checksOf(faults []fault) (checks []check) {
	for _, f := range faults {
		for _, c := range f.checks {
			if !slices.Contains(checks, c) {
				checks = append(checks, c)
			}
		}
	}
	return checks
}

// printRow uses fixed widths, so that each row can appear as soon as it is known.
func printRow(out io.Writer, name string, cells []string) {
	row := fmt.Sprintf("%-31s", name)
	for _, cell := range cells {
		row += fmt.Sprintf(" %-10s", cell)
	}
	fmt.Fprintln(out, strings.TrimRight(row, " "))
}

// tail returns the end of a test's output, without its reports of progress.
func tail(output string) string {
	const enough = 40
	lines := slices.DeleteFunc(strings.Split(strings.TrimSpace(output), "\n"), func(line string) bool {
		return strings.HasPrefix(line, "=== ") || strings.Contains(line, "--- PASS: ")
	})
	return strings.Join(lines[max(len(lines)-enough, 0):], "\n")
}
