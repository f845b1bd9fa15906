// Command benchmarks measures the remote mode, and rewrites the tables and plots
// of docs/remote. Run it from the top of the repository, on an idle machine.
//
//	go run ./remote/benchmarks [flags] [PART...]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mvtl/mvtl/remote/internal/testbed"
)

// A session is one run of the command.
type session struct {
	out     io.Writer
	docs    string // empty: only print
	rounds  int
	time    time.Duration
	long    time.Duration
	only    string
	profile string
}

var parts = []struct {
	name string
	run  func(*session, context.Context) error
}{
	{"databases", (*session).againstDatabases},
	{"etcd", (*session).againstEtcd},
	{"protocols", (*session).compareProtocols},
	{"paper", (*session).paperSweeps},
	{"purging", (*session).purging},
	{"recovery", (*session).recovery},
	{"flat", (*session).flat},
}

func main() {
	testbed.Main()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "benchmarks:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	s, flags := &session{out: out}, flag.NewFlagSet("benchmarks", flag.ContinueOnError)
	flags.StringVar(&s.docs, "docs", filepath.Join("docs", "remote"), "the `folder` of the page and plots to rewrite; empty: only print")
	flags.IntVar(&s.rounds, "rounds", 5, "measurements of each cell in the parts databases, etcd and protocols")
	flags.DurationVar(&s.time, "time", 1500*time.Millisecond, "length of a measurement")
	flags.DurationVar(&s.long, "long", 10*time.Minute, "length of the part flat")
	flags.StringVar(&s.only, "only", "", "in the parts databases, etcd and protocols, only cells whose \"WORKLOAD/SYSTEM\" has this `text`; implies -docs=")
	flags.StringVar(&s.profile, "cpuprofile", "", "with -only, write the clients' CPU profile to this `file`, and the node's to file.node")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if s.only != "" {
		s.docs = ""
	}
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	for _, name := range flags.Args() {
		if !slices.Contains(names, name) {
			return fmt.Errorf("there is no part %q: choose from %s", name, strings.Join(names, ", "))
		}
	}
	if s.rounds < 1 || s.time <= 0 || s.long <= 0 || s.profile != "" && s.only == "" {
		return errors.New("-rounds, -time and -long must be positive, and -cpuprofile needs -only")
	}
	if _, err := os.Stat(filepath.Join(s.docs, pageName)); s.docs != "" && err != nil {
		return fmt.Errorf("run this from the top of the repository, or give -docs: %w", err)
	}
	for _, p := range parts {
		if flags.NArg() == 0 || slices.Contains(flags.Args(), p.name) {
			fmt.Fprintln(out, "==", p.name)
			if err := p.run(s, ctx); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
		}
	}
	return nil
}
