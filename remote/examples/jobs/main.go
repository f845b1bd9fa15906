// Command jobs runs a job queue, and keeps killing its worker processes in the middle
// of jobs. It exits non-zero unless every job has had its effect exactly once.
// board.go has the queue, and this file does the killing.
//
// With no -addr, a worker process opens an embedded cluster in a temporary folder.
// There is then one such process at a time, and each kill takes the cluster down too.
package main

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/embedded"
)

const (
	workers   = 4  // goroutines in each process
	lifetime  = 20 // jobs that a process begins before it is killed
	processes = 2  // at once, with -addr
	jobTime   = 5 * time.Millisecond
	lease     = 300 * time.Millisecond
)

// A worker process is this same program, with its site in these variables.
const addrVariable, dirVariable, nameVariable = "JOBS_ADDR", "JOBS_DIR", "JOBS_NAME"

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if name := os.Getenv(nameVariable); name != "" {
		err = site{os.Getenv(addrVariable), os.Getenv(dirVariable), name}.serve(ctx)
	} else {
		err = run(ctx, os.Args[1:], os.Stdout)
	}
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "jobs:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	flags := flag.NewFlagSet("jobs", flag.ContinueOnError)
	address := flags.String("addr", "", "use the cluster at `HOST:PORT`, and leave a queue and a map there")
	jobs := flags.Int("jobs", 100, "number of jobs")
	switch err := flags.Parse(args); {
	case err != nil:
		return err
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case *jobs < 1 || *jobs > 100_000:
		return errors.New("there must be 1 to 100000 jobs")
	}
	dir, err := os.MkdirTemp("", "mvtl-jobs")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()

	s := site{*address, dir, "jobs/" + rand.Text()}
	if err := s.with(ctx, func(b *board) error { return b.post(ctx, *jobs) }); err != nil {
		return err
	}
	kills, err := s.supervise(ctx)
	if err != nil {
		return err
	}
	if err := s.with(ctx, func(b *board) error { return b.audit(ctx, *jobs) }); err != nil {
		return err
	}
	fmt.Fprintf(out, "%d worker processes were killed, and each of %d jobs had its effect once\n", kills, *jobs)
	return nil
}

// A site says where the board is.
type site struct{ address, dir, name string }

func (s site) with(ctx context.Context, use func(*board) error) (err error) {
	var c *remote.Client
	if s.address == "" {
		c, err = embedded.Open(ctx, s.dir)
	} else {
		c, err = remote.Dial(ctx, s.address)
	}
	if err != nil {
		return err
	}
	return errors.Join(use(newBoard(c, s.name)), c.Close())
}

// serve is a worker process. It prints a line for each job that it begins.
func (s site) serve(ctx context.Context) error {
	return s.with(ctx, func(b *board) error {
		g, ctx := errgroup.WithContext(ctx)
		for range workers {
			g.Go(func() error {
				return b.work(ctx, lease, func(job int) {
					fmt.Println(job)
					time.Sleep(jobTime)
				})
			})
		}
		return g.Wait()
	})
}

// supervise replaces the worker processes that it kills, until they find no work.
func (s site) supervise(ctx context.Context) (int64, error) {
	var kills atomic.Int64
	g, ctx := errgroup.WithContext(ctx)
	for i := 0; i < processes && (i == 0 || s.address != ""); i++ {
		g.Go(func() error {
			for {
				if killed, err := s.startAndKill(ctx); !killed {
					return err
				}
				kills.Add(1)
			}
		})
	}
	err := g.Wait()
	return kills.Load(), err
}

func (s site) startAndKill(ctx context.Context) (killed bool, err error) {
	self, err := os.Executable()
	if err != nil {
		return false, err
	}
	cmd := exec.CommandContext(ctx, self)
	cmd.Env = append(os.Environ(), addrVariable+"="+s.address, dirVariable+"="+s.dir, nameVariable+"="+s.name)
	cmd.Stderr = os.Stderr
	lines, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return false, err
	}
	for begun, scanner := 1, bufio.NewScanner(lines); scanner.Scan(); begun++ {
		if begun == lifetime {
			killed = cmd.Process.Kill() == nil
		}
	}
	return killed, cmd.Wait()
}
