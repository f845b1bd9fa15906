// Bank runs concurrent transfers, a blocking withdrawal and an auditor under
// each policy in turn, and prints a table of throughput and aborts.
//
//	go run ./examples/bank
//	go run ./examples/bank -policy adaptive,pessimistic -accounts 4 -workers 8 -duration 2s
//
// The exit status is 1 if an audit finds that the total has changed, and 2 for
// a bad flag. The transactions are in bank.go.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/mvtl/mvtl/examples/bank/money"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr, money.Move)) }

// run returns the exit status.
func run(args []string, stdout, stderr io.Writer, move moveFunc) int {
	c, err := parseFlags(args, stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(stderr, "bank: %v\nRun with -h to list the flags.\n", err)
		return 2
	}

	fmt.Fprintf(stdout, "accounts: %d, workers: %d, time per policy: %v\n\n", c.accounts, c.workers, c.duration)
	fmt.Fprintf(stdout, "%-14s %12s %9s %14s %9s %12s %7s\n",
		"policy", "transfers/s", "aborts", "aborts/commit", "waits", "withdrawals", "audits")
	for _, policy := range c.policies {
		stats, elapsed, err := measure(c, policy, move)
		if err != nil {
			fmt.Fprintf(stderr, "bank: %s: %v\n", policy.Name(), err)
			return 1
		}
		transfers := stats.ByName["transfer"]
		fmt.Fprintf(stdout, "%-14s %12.0f %9d %14.4f %9d %12d %7d\n",
			policy.Name(),
			float64(transfers.Commits)/elapsed.Seconds(),
			transfers.Aborts.Total(),
			float64(transfers.Aborts.Total())/float64(max(transfers.Commits, 1)),
			transfers.Waits,
			stats.ByName["withdraw"].Commits,
			stats.ByName["audit"].Commits)
	}
	fmt.Fprintf(stdout, "\nEvery audit found a total of %d.\n", int64(c.accounts)*openingBalance)
	return 0
}

// measure runs a new bank under one policy.
func measure(c config, policy policies.Policy, move moveFunc) (stm.Stats, time.Duration, error) {
	b := newBank(policy, c.accounts, move)
	start := time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), c.duration)
	defer cancel()
	err := b.simulate(ctx, c.workers)
	elapsed := time.Since(start)
	if err == nil {
		err = b.audit() // covers the transfers that came after the auditor's last look
	}
	return b.rt.Stats(), elapsed, err
}
