// Command mvtld runs the nodes of a remote mvtl cluster, and is the tool for
// looking at one. Run it with no arguments for its commands.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"text/tabwriter"
)

const defaultAddress = "127.0.0.1:7420"

// A command declares its flags, and returns the function that runs it.
type command struct {
	name, arguments, summary string
	setUp                    func(*flag.FlagSet) action
}

type action func(ctx context.Context, t terminal, args []string) error

type terminal struct {
	in       io.Reader
	out, log io.Writer
}

var commands = []command{
	{"dev", "", "run a whole cluster in this process, on an embedded etcd", dev},
	{"serve", "", "run one node of a cluster, on external etcd", serve},
	{"status", "", "show the nodes and partitions", status},
	{"get", "KEY", "print a key's value", get},
	{"put", "KEY VALUE", "set a key; a VALUE of - is read from standard input", put},
	{"delete", "KEY", "remove a key", remove},
	{"list", "[PREFIX]", "print the keys that begin with PREFIX", list},
	{"outcome", "ID", "say whether a transaction whose outcome was unknown committed", outcome},
	{"backup", "FILE", "copy a running cluster to a new file; a FILE of - is standard output", backUp},
	{"restore", "FILE", "make a new cluster of a backup; a FILE of - is standard input", restore},
	{"version", "", "print what this program was built from, and the formats that it knows", version},
}

// A usageError is a mistake in the command line.
type usageError string

func (e usageError) Error() string { return string(e) }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills
	os.Exit(run(ctx, terminal{os.Stdin, os.Stdout, os.Stderr}, os.Args[1:]))
}

func run(ctx context.Context, t terminal, args []string) (exitCode int) {
	if len(args) == 0 {
		overview(t.log)
		return 2
	}
	if slices.Contains([]string{"help", "-h", "-help", "--help"}, args[0]) {
		overview(t.out)
		return 0
	}
	if args[0] == "--version" || args[0] == "-version" {
		args = []string{"version"}
	}
	i := slices.IndexFunc(commands, func(c command) bool { return c.name == args[0] })
	if i < 0 {
		fmt.Fprintf(t.log, "mvtld: there is no command %q\n\n", args[0])
		overview(t.log)
		return 2
	}
	c := commands[i]
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	do := c.setUp(flags)
	args, err := c.parse(flags, args[1:])
	if errors.Is(err, flag.ErrHelp) {
		fmt.Fprintf(t.out, "mvtld %s [flags] %s\n\n%s.\n\n", c.name, c.arguments, strings.ToUpper(c.summary[:1])+c.summary[1:])
		flags.SetOutput(t.out)
		flags.PrintDefaults()
		return 0
	}
	if err == nil {
		err = do(ctx, t, args)
	}
	if err == nil {
		return 0
	}
	fmt.Fprintf(t.log, "mvtld %s: %s\n", c.name, strings.TrimPrefix(err.Error(), "remote: "))
	if _, mistake := errors.AsType[usageError](err); mistake {
		fmt.Fprintf(t.log, "Run mvtld %s --help for its flags.\n", c.name)
		return 2
	}
	return 1
}

func overview(w io.Writer) {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "Usage: mvtld COMMAND [flags]")
	for _, c := range commands {
		fmt.Fprintf(table, "  %s %s\t%s\n", c.name, c.arguments, c.summary)
	}
	fmt.Fprintln(table, "Run mvtld COMMAND --help for a command's flags.")
	_ = table.Flush()
}

// parse takes flags before, between and after the arguments. A negative number
// is an argument, and so is all that follows "--".
func (c command) parse(flags *flag.FlagSet, rest []string) (args []string, err error) {
	for len(rest) > 0 {
		_, notNumber := strconv.ParseFloat(rest[0], 64)
		if rest[0] == "--" {
			args, rest = append(args, rest[1:]...), nil
		} else if rest[0] == "-" || !strings.HasPrefix(rest[0], "-") || notNumber == nil {
			args, rest = append(args, rest[0]), rest[1:]
		} else if rest, err = parseFlag(flags, rest); err != nil {
			return nil, err
		}
	}
	if most := len(strings.Fields(c.arguments)); len(args) > most || len(args) < most-strings.Count(c.arguments, "[") {
		return nil, usageError(strings.TrimSpace(fmt.Sprintf("the usage is: mvtld %s [flags] %s", c.name, c.arguments)))
	}
	return args, nil
}

// parseFlag parses the first flag, and returns what follows it.
func parseFlag(flags *flag.FlagSet, args []string) ([]string, error) {
	n := 1
	if f := flags.Lookup(strings.TrimLeft(args[0], "-")); f != nil {
		if _, isSwitch := f.Value.(interface{ IsBoolFlag() bool }); !isSwitch {
			n = min(2, len(args))
		}
	}
	err := flags.Parse(args[:n])
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		err = usageError(err.Error())
	}
	return args[n:], err
}
