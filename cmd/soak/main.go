// Soak runs random transactions against package stm for a long time, and checks
// every one of them.
//
// Usage:
//
//	soak [-duration 20m] [-min-transactions 100000000] [-seed N] [flags]
//
// It exits with status 1 on a history that is not strictly serializable, a
// hang, a growing heap or leaked goroutines, and with status 2 on a bad flag.
// Run it with -help for the other flags.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/mvtl/mvtl/internal/check/stress"
)

func main() {
	os.Exit(run(os.Args[1:], stress.Configs(), os.Stdout, os.Stderr))
}

// run returns the exit status.
func run(args []string, configs []stress.Config, stdout, stderr io.Writer) int {
	s, err := parse(args, configs, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		return 2
	}
	if err := soak(s, stdout); err != nil {
		fmt.Fprintln(stderr, "soak: FAIL:", err)
		return 1
	}
	return 0
}

type settings struct {
	duration        time.Duration
	minTransactions uint64
	seed            uint64
	procs           int
	parallel        int
	progress        time.Duration
	patience        time.Duration
	configs         []stress.Config
}

// parse reads the flags, and explains any error on stderr.
func parse(args []string, configs []stress.Config, stderr io.Writer) (settings, error) {
	var s settings
	flags := flag.NewFlagSet("soak", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.DurationVar(&s.duration, "duration", time.Minute, "run for at least this long")
	flags.Uint64Var(&s.minTransactions, "min-transactions", 0, "and until this many transactions are checked")
	flags.Uint64Var(&s.seed, "seed", 0, "seed of the workloads; 0 picks one")
	flags.IntVar(&s.procs, "procs", 4*runtime.NumCPU(), "GOMAXPROCS; above the core count, threads are preempted anywhere")
	flags.IntVar(&s.parallel, "parallel", 2, "how many configurations run at once")
	flags.DurationVar(&s.progress, "progress", 10*time.Second, "time between progress lines and heap checks")
	flags.DurationVar(&s.patience, "patience", 30*time.Second, "report a hang when no call returns for this long")
	pattern := flags.String("config", "", "run only the configurations that match this `regexp`")
	if err := flags.Parse(args); err != nil {
		return s, err
	}

	var err error
	switch {
	case flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case s.duration < 0 || s.progress < 0:
		err = errors.New("-duration and -progress must not be negative")
	case s.procs < 1 || s.parallel < 1 || s.patience <= 0:
		err = errors.New("-procs, -parallel and -patience must be positive")
	default:
		s.configs, err = matching(configs, *pattern)
	}
	if err != nil {
		fmt.Fprintln(stderr, "soak:", err)
	}
	if s.seed == 0 {
		s.seed = 1 + rand.Uint64N(1e9)
	}
	return s, err
}

func matching(configs []stress.Config, pattern string) ([]stress.Config, error) {
	re, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("-config: %w", err)
	}
	var (
		matches []stress.Config
		names   []string
	)
	for _, c := range configs {
		names = append(names, c.Name)
		if re.MatchString(c.Name) {
			matches = append(matches, c)
		}
	}
	if len(matches) == 0 {
		return nil, fmt.Errorf("-config %q matches none of: %s", pattern, strings.Join(names, " "))
	}
	return matches, nil
}
