// Faults shows that the checks of the engine can fail. It puts one deliberate
// fault at a time into a copy of the source, and runs the checks that should
// catch it. The faults are listed in faults.go.
//
// Usage, from the root of the repository:
//
//	go run ./cmd/faults [-run REGEXP] [-list] [-timeout 1m] [-v]
//
// It exits with status 1 if a fault survives or does not compile, or if a check
// fails without any fault, and with status 2 on a bad flag.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"time"
)

func main() {
	source, err := moduleRoot()
	if err != nil {
		fmt.Fprintln(os.Stderr, "faults:", err)
		os.Exit(1)
	}
	os.Exit(run(os.Args[1:], source, faults, os.Stdout, os.Stderr))
}

// run returns the exit status.
func run(args []string, source string, faults []fault, stdout, stderr io.Writer) int {
	s, err := parse(args, faults, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		return 2
	}
	if s.list {
		for _, f := range s.faults {
			printRow(stdout, f.name, []string{f.file})
		}
		return 0
	}
	// An interrupt still removes the copy.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := tryFaults(ctx, source, s, stdout); err != nil {
		fmt.Fprintln(stderr, "faults: FAIL:", err)
		return 1
	}
	return 0
}

type settings struct {
	faults        []fault
	timeout       time.Duration
	list, verbose bool
}

// parse reads the flags, and explains any error on stderr.
func parse(args []string, faults []fault, stderr io.Writer) (settings, error) {
	var s settings
	flags := flag.NewFlagSet("faults", flag.ContinueOnError)
	flags.SetOutput(stderr)
	pattern := flags.String("run", "", "try only the faults whose names match this `regexp`")
	flags.BoolVar(&s.list, "list", false, "list the faults, and try none")
	flags.DurationVar(&s.timeout, "timeout", time.Minute, "stop a check after this long; that is not a catch")
	flags.BoolVar(&s.verbose, "v", false, "print the end of each failure that catches a fault")
	if err := flags.Parse(args); err != nil {
		return s, err
	}

	var err error
	switch {
	case flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q: choose faults with -run", flags.Arg(0))
	case s.timeout <= 0:
		err = errors.New("-timeout must be positive")
	default:
		s.faults, err = matching(faults, *pattern)
	}
	if err != nil {
		fmt.Fprintln(stderr, "faults:", err)
	}
	return s, err
}

func matching(faults []fault, pattern string) ([]fault, error) {
	re, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("-run: %w", err)
	}
	matches := slices.DeleteFunc(slices.Clone(faults), func(f fault) bool { return !re.MatchString(f.name) })
	if len(matches) == 0 {
		return nil, fmt.Errorf("-run %q matches no fault: see -list", pattern)
	}
	return matches, nil
}
