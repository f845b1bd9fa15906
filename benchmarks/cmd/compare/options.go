package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

const (
	defaultRounds = 10 // 6 are the fewest that give a 95% interval for a median
	defaultTime   = 35 * time.Millisecond
	profileTime   = 3 * time.Second
)

type options struct {
	run, peers, procs, goroutines string
	rounds                        int
	time                          time.Duration
	save, from, profile, root     string
}

func parseOptions(args []string, stderr io.Writer) (o options, err error) {
	f := flag.NewFlagSet("compare", flag.ContinueOnError)
	f.SetOutput(stderr)
	f.StringVar(&o.run, "run", "", "only workloads whose name matches this `regexp`")
	f.StringVar(&o.peers, "peers", "", "only these peers, a comma-separated `list`; \"policies\" stands for every fixed policy")
	f.StringVar(&o.procs, "procs", "", "only cells with a GOMAXPROCS in this `list`")
	f.StringVar(&o.goroutines, "goroutines", "", "only cells with a number of goroutines in this `list`")
	f.IntVar(&o.rounds, "rounds", defaultRounds, "measurements of each cell")
	f.DurationVar(&o.time, "time", defaultTime, "length of a measurement")
	f.StringVar(&o.save, "save", "", "write raw results, for benchstat or -from, to this `file` (a full run: compare.out)")
	f.StringVar(&o.from, "from", "", "measure nothing, and report the raw results in this `file`")
	f.StringVar(&o.profile, "cpuprofile", "", "measure one cell once, by default for "+profileTime.String()+", and write its CPU profile to this `file`")
	f.StringVar(&o.root, "root", "", "the `directory` that holds README.md and docs (default: the enclosing repository)")
	if err := f.Parse(args); err != nil {
		return o, err
	}
	var given []string
	f.Visit(func(f *flag.Flag) { given = append(given, f.Name) })
	switch {
	case f.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q: choose workloads with -run", f.Arg(0))
	case o.rounds < 1 || o.time <= 0:
		return o, errors.New("-rounds and -time must be positive")
	case o.from != "" && slices.ContainsFunc(given, func(name string) bool { return name != "from" && name != "root" }):
		return o, errors.New("-from measures nothing, so it goes only with -root")
	case o.profile != "":
		o.rounds = 1
		if !slices.Contains(given, "time") {
			o.time = profileTime
		}
	}
	return o, nil
}

func (o *options) filtered() bool { return o.run+o.peers+o.procs+o.goroutines != "" }

// choose returns the jobs that pass the filters.
func (o *options) choose(all []suite.Job) ([]suite.Job, error) {
	pattern, err := regexp.Compile(o.run)
	if err != nil {
		return nil, fmt.Errorf("-run: %w", err)
	}
	jobs := slices.DeleteFunc(slices.Clone(all), func(j suite.Job) bool { return !pattern.MatchString(j.Workload) })
	if len(jobs) == 0 {
		return nil, fmt.Errorf("-run %q matches none of %s", o.run, strings.Join(distinct(all, func(j suite.Job) string { return j.Workload }), ", "))
	}
	for _, filter := range []struct {
		flag, list string
		field      func(suite.Job) string
	}{
		{"peers", strings.ReplaceAll(o.peers, "policies", strings.Join(peers.Policies(), ",")), func(j suite.Job) string { return j.Peer }},
		{"procs", o.procs, func(j suite.Job) string { return strconv.Itoa(j.Procs) }},
		{"goroutines", o.goroutines, func(j suite.Job) string { return strconv.Itoa(j.Goroutines) }},
	} {
		if filter.list == "" {
			continue
		}
		wanted := strings.Fields(strings.ReplaceAll(strings.ToLower(filter.list), ",", " "))
		known := distinct(all, filter.field)
		for _, name := range wanted {
			if !slices.Contains(known, name) {
				return nil, fmt.Errorf("-%s: %q is none of %s", filter.flag, name, strings.Join(known, ", "))
			}
		}
		jobs = slices.DeleteFunc(jobs, func(j suite.Job) bool { return !slices.Contains(wanted, filter.field(j)) })
	}
	switch {
	case len(jobs) == 0:
		return nil, errors.New("no cell passes all of the filters")
	case o.profile != "" && len(jobs) > 1:
		return nil, fmt.Errorf("-cpuprofile needs one cell, but %d pass the filters, from %s to %s", len(jobs), jobs[0].Cell, jobs[len(jobs)-1].Cell)
	case o.profile != "" && jobs[0].Once():
		return nil, fmt.Errorf("-cpuprofile: %s is not a timed workload", jobs[0].Workload)
	}
	return jobs, nil
}

func distinct(jobs []suite.Job, field func(suite.Job) string) (values []string) {
	for _, j := range jobs {
		if v := field(j); !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	return values
}

// findRoot looks upwards for the workspace, unless -root was given.
func (o *options) findRoot() error {
	if o.root != "" {
		return nil
	}
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.work")); err == nil {
			o.root = dir
			return nil
		}
	}
	return errors.New("not inside the repository: name it with -root")
}
