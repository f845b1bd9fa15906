package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/mvtl/mvtl/policies"
)

// The limits keep a slip of the finger from using up the memory.
const (
	maxAccounts = 1_000_000
	maxWorkers  = 10_000
)

var allPolicies = []policies.Policy{
	policies.Adaptive(),
	policies.TO(),
	policies.Ghostbuster(),
	policies.Pref(),
	policies.Prio(policies.Normal),
	policies.Prio(policies.Critical),
	policies.EpsilonClock(time.Microsecond),
	policies.Pessimistic(),
	policies.MVTIL(5*time.Millisecond, policies.Early),
	policies.MVTIL(5*time.Millisecond, policies.Late),
}

type config struct {
	policies []policies.Policy
	accounts int
	workers  int
	duration time.Duration
}

// parseFlags writes to help only for -h, and then returns flag.ErrHelp.
func parseFlags(args []string, help io.Writer) (config, error) {
	var all []string
	for _, p := range allPolicies {
		all = append(all, p.Name())
	}

	var c config
	flags := flag.NewFlagSet("bank", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	names := flags.String("policy", "all", "`names` of the policies to run, with commas between:\n"+strings.Join(all, ", "))
	flags.IntVar(&c.accounts, "accounts", 256, "number of accounts; fewer means more conflicts")
	flags.IntVar(&c.workers, "workers", max(2, runtime.GOMAXPROCS(0)), "number of goroutines that transfer")
	duration := flags.String("duration", "300ms", "`time` to run each policy for")

	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprintln(help, "Usage: bank [flags]")
		flags.SetOutput(help)
		flags.PrintDefaults()
		return c, err
	case err != nil:
		return c, err
	case flags.NArg() > 0:
		return c, fmt.Errorf("unexpected argument %q: bank takes only flags", flags.Arg(0))
	case c.accounts < 2 || c.accounts > maxAccounts:
		return c, fmt.Errorf("-accounts is %d; it must be from 2 to %d", c.accounts, maxAccounts)
	case c.workers < 1 || c.workers > maxWorkers:
		return c, fmt.Errorf("-workers is %d; it must be from 1 to %d", c.workers, maxWorkers)
	}

	var err error
	if c.duration, err = time.ParseDuration(*duration); err != nil {
		return c, fmt.Errorf("-duration is %q; it must be a number with a unit, such as 500ms or 2s", *duration)
	}
	if c.duration <= 0 {
		return c, fmt.Errorf("-duration is %v; it must be positive", c.duration)
	}

	for name := range strings.SplitSeq(*names, ",") {
		name = strings.TrimSpace(name)
		switch i := slices.IndexFunc(all, func(known string) bool { return strings.EqualFold(known, name) }); {
		case i >= 0:
			c.policies = append(c.policies, allPolicies[i])
		case strings.EqualFold(name, "all"):
			c.policies = append(c.policies, allPolicies...)
		default:
			return c, fmt.Errorf("-policy: unknown policy %q: choose from %s", name, strings.Join(all, ", "))
		}
	}
	return c, nil
}
