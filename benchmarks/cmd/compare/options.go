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

const profileTime = 3 * time.Second

type options struct {
	run, peers, procs, goroutines string
	rounds                        int
	time                          time.Duration
	save, from, profile, root     string
}

func parseOptions(args []string, stderr io.Writer) (o options, err error) {
	f := flag.NewFlagSet("compare", flag.ContinueOnError)
	f.SetOutput(stderr)
	f.StringVar(&o.run, "run", "", "only cells whose workload or topic matches this `regexp`; \"locking\" gives the targets of the locking path")
	f.StringVar(&o.peers, "peers", "", "only these peers, a comma-separated `list`; \"policies\" stands for every fixed policy")
	f.StringVar(&o.procs, "procs", "", "only cells with a GOMAXPROCS in this `list`")
	f.StringVar(&o.goroutines, "goroutines", "", "only cells with a number of goroutines in this `list`")
	f.IntVar(&o.rounds, "rounds", 0, "rounds of each comparison (default: 6 to 41, by the comparison)")
	f.DurationVar(&o.time, "time", suite.BaseTime, "how long a round times an ordinary cell; all slices and warm-ups scale with it")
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
	case o.rounds < 1 && slices.Contains(given, "rounds") || o.time <= 0:
		return o, errors.New("-rounds and -time must be positive")
	case o.from != "" && slices.ContainsFunc(given, func(name string) bool { return name != "from" && name != "root" }):
		return o, errors.New("-from measures nothing, so it goes only with -root")
	case o.profile != "" && !slices.Contains(given, "time"):
		o.time = profileTime
	}
	return o, nil
}

func (o *options) filtered() bool { return o.run+o.peers+o.procs+o.goroutines != "" }

// choose returns the cells that pass the filters, at the pace that was asked for.
func (o *options) choose(full suite.Plan) (suite.Plan, error) {
	plan, err := o.filter(full)
	if err != nil {
		return nil, err
	}
	if o.profile != "" {
		return o.profilePlan(plan)
	}
	for i, c := range plan {
		plan[i].Pace = c.Scaled(o.time)
		if o.rounds > 0 && c.Cells[0].Timed() {
			plan[i].Rounds = o.rounds
		}
	}
	return plan, nil
}

func (o *options) filter(full suite.Plan) (suite.Plan, error) {
	pattern, err := regexp.Compile(o.run)
	if err != nil {
		return nil, fmt.Errorf("-run: %w", err)
	}
	plan := full.Filter(func(c suite.Cell) bool { return pattern.MatchString(c.Workload) || pattern.MatchString(c.Topic) })
	if len(plan) == 0 {
		return nil, fmt.Errorf("-run %q matches none of the workloads %s, and none of the topics %s", o.run,
			strings.Join(distinct(full, func(c suite.Cell) string { return c.Workload }), ", "),
			strings.Join(distinct(full, func(c suite.Cell) string { return c.Topic }), ", "))
	}
	for _, filter := range []struct {
		flag, list string
		field      func(suite.Cell) string
	}{
		{"peers", strings.ReplaceAll(o.peers, "policies", strings.Join(peers.Policies(), ",")), func(c suite.Cell) string { return c.Peer }},
		{"procs", o.procs, func(c suite.Cell) string { return strconv.Itoa(c.Procs) }},
		{"goroutines", o.goroutines, func(c suite.Cell) string { return strconv.Itoa(c.Goroutines) }},
	} {
		if filter.list == "" {
			continue
		}
		wanted := strings.Fields(strings.ReplaceAll(strings.ToLower(filter.list), ",", " "))
		known := distinct(full, filter.field)
		for _, name := range wanted {
			if !slices.Contains(known, name) {
				return nil, fmt.Errorf("-%s: %q is none of %s", filter.flag, name, strings.Join(known, ", "))
			}
		}
		plan = plan.Filter(func(c suite.Cell) bool { return slices.Contains(wanted, filter.field(c)) })
	}
	if len(plan) == 0 {
		return nil, errors.New("no cell passes all of the filters")
	}
	return plan, nil
}

// profilePlan returns one long slice of the plan's cell, which several topics may share.
func (o *options) profilePlan(plan suite.Plan) (suite.Plan, error) {
	first := plan[0].Cells[0]
	for _, c := range plan.Cells() {
		if c.Workload != first.Workload || c.Peer != first.Peer || c.Shape != first.Shape {
			return nil, fmt.Errorf("-cpuprofile needs one cell, but both %s and %s pass the filters", first, c)
		}
	}
	if !first.Timed() {
		return nil, fmt.Errorf("-cpuprofile: %s is not a timed workload", first.Workload)
	}
	one := plan[0]
	one.Rounds, one.Slices, one.Time = 1, 1, o.time
	return suite.Plan{one}, nil
}

func distinct(plan suite.Plan, field func(suite.Cell) string) (values []string) {
	for _, c := range plan.Cells() {
		if v := field(c); !slices.Contains(values, v) {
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
