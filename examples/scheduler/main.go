// Scheduler runs jobs by priority, with bounded queues, timeouts and a graceful
// shutdown. Each of its waits is a transaction, and each timeout is an
// stm.Timer in an OrElse.
//
//	go run ./examples/scheduler
package main

import (
	"context"
	"io"
	"log"
	"os"
	"time"
)

func main() {
	if len(os.Args) > 1 {
		log.SetFlags(0)
		log.Fatal("scheduler takes no flags or arguments")
	}
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// run gives one worker more than it can do before the shutdown.
func run(out io.Writer) error {
	const ms = time.Millisecond
	logger := log.New(out, "", 0)
	s := newScheduler(1, 2)

	submit := func(name string, p priority, takes time.Duration) *job {
		j, err := s.submit(p, 50*ms, func(ctx context.Context) error {
			select {
			case <-time.After(takes):
				logger.Println(name, "is done")
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
		if err != nil {
			logger.Println(name, "is refused:", err)
		}
		return j
	}
	submit("restart", high, 200*ms)
	backup := submit("backup", low, time.Hour)
	cleanup := submit("cleanup", low, 100*ms)
	submit("reindex", low, 100*ms)
	submit("report", normal, 100*ms)
	submit("alert", high, 100*ms)

	logger.Println("waited for backup:", backup.wait(500*ms))
	logger.Println("shutting down")
	err := s.shutdown(200 * ms)
	logger.Println("backup:", backup.wait(0))
	logger.Println("cleanup:", cleanup.wait(0))
	return err
}
