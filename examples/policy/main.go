// Policy defines a concurrency policy of its own, in widening.go, and runs it
// beside two built-in ones on the same variable. The core checks every answer
// that a policy gives, so a mistake in one costs aborts and never an update.
//
//	go run ./examples/policy
package main

import (
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func main() {
	if len(os.Args) > 1 {
		log.SetFlags(0)
		log.Fatal("policy takes no flags or arguments")
	}
	if err := run(os.Stdout, 100_000); err != nil {
		log.Fatal(err)
	}
}

// run has two goroutines per policy increment one counter n times each.
func run(out io.Writer, n int) error {
	mix := []policies.Policy{widening{first: 10 * time.Microsecond}, policies.TO(), policies.Adaptive()}
	rt := stm.New()
	var counter stm.Var[int]
	increment := func(tx stm.Tx) error {
		counter.Set(tx, counter.Get(tx)+1)
		return nil
	}

	var g errgroup.Group
	for range 2 {
		for _, policy := range mix {
			g.Go(func() error {
				for range n {
					if err := rt.Atomically(increment, stm.WithPolicy(policy)); err != nil {
						return err
					}
				}
				return nil
			})
		}
	}
	if err := g.Wait(); err != nil {
		return err
	}

	stats := rt.Stats()
	fmt.Fprintf(out, "%-9s %8s %8s %8s\n", "policy", "commits", "aborts", "waits")
	for _, policy := range mix {
		c := stats.ByPolicy[policy.Name()]
		fmt.Fprintf(out, "%-9s %8d %8d %8d\n", policy.Name(), c.Commits, c.Aborts.Total(), c.Waits)
	}
	fmt.Fprintf(out, "\nThe counter is %d after %d commits.\n", counter.Load(), stats.Commits)
	return nil
}
