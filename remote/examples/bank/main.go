// Command bank runs the in-process bank's transfer function on a cluster, while
// an auditor checks that the total never changes. It exits non-zero if it does.
// With no -addr, it starts a cluster of its own in a temporary folder.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"time"

	"github.com/mvtl/mvtl/examples/bank/money"
	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/embedded"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout, money.Move)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bank:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer, move moveFunc) error {
	flags := flag.NewFlagSet("bank", flag.ContinueOnError)
	address := flags.String("addr", "", "use the cluster at `HOST:PORT`, and overwrite its keys under bank/")
	protocol := flags.String("protocol", "", "the `NAME` of its own cluster's protocol: mvtl, gmu, ram-dur or graph")
	accounts := flags.Int("accounts", 1000, "number of accounts")
	workers := flags.Int("workers", 32, "number of goroutines that transfer")
	duration := flags.Duration("duration", 3*time.Second, "how long to run")
	switch err := flags.Parse(args); {
	case err != nil:
		return err
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case *accounts < 2 || *accounts > 10_000 || *workers < 1 || *workers > 1000 || *duration <= 0:
		return errors.New("there must be 2 to 10000 accounts, 1 to 1000 workers and a positive duration")
	case *address != "" && *protocol != "":
		return errors.New("-protocol is for a cluster of its own, and so does not go with -addr")
	}

	dir, err := os.MkdirTemp("", "mvtl-bank")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	var client *remote.Client
	if *address == "" {
		client, err = embedded.Open(ctx, dir, embedded.WithProtocol(cmp.Or(*protocol, "mvtl")))
	} else {
		client, err = remote.Dial(ctx, *address)
	}
	if err != nil {
		return err
	}
	defer func() { _ = client.Close() }()

	b, err := openBank(ctx, client, *accounts, move)
	if err != nil {
		return err
	}
	if err := b.simulate(ctx, *workers, *duration); err != nil {
		return err
	}
	fmt.Fprintf(out, "%d durable transfers (%.0f a second), %d declined\n", b.transfers.Load(), float64(b.transfers.Load())/duration.Seconds(), b.declined.Load())
	fmt.Fprintf(out, "%d audits, and each found all %d\n", b.audits.Load(), b.total())
	return nil
}
