// Seats is a seat-reservation service on the loopback interface, with a
// critical transaction, live statistics and a conflict profile.
//
//	go run ./examples/seats -port 8080
//
//	curl localhost:8080/seats                                   # the seating chart
//	curl -X PUT localhost:8080/bookings/first -d seats=A1,A2    # both or neither
//	curl -X PUT localhost:8080/bookings/second -d 'seats=A2&wait=30s'
//	curl -X DELETE localhost:8080/bookings/first                # ends that wait
//	curl -X DELETE localhost:8080/rows/A                        # moves the row's guests
//	curl localhost:8080/debug/vars                              # statistics, under "mvtl"
//	go tool pprof -top localhost:8080/debug/conflicts
//	curl -o trace.out 'localhost:8080/debug/pprof/trace?seconds=5'
//
// The transactions are in hall.go.
package main

import (
	"context"
	"errors"
	"expvar"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// rt runs every transaction, at normal priority unless it asks otherwise.
var rt = stm.New(stm.WithDefaultPolicy(policies.Prio(policies.Normal)))

func init() {
	expvar.Publish("mvtl", expvar.Func(func() any { return rt.Stats() }))
	rt.SetProfileRate(1) // every conflict; a busy service would sample
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("seats: ")
	port := flag.Int("port", 8080, "port to listen on, or 0 for any free one")
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q: use -port to choose the port", flag.Arg(0))
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := serve(ctx, *port, os.Stdout)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// serve runs the service until ctx ends.
func serve(ctx context.Context, port int, out io.Writer) error {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return fmt.Errorf("-port %d: %w", port, err)
	}
	fmt.Fprintf(out, "listening on http://%s\n", listener.Addr())

	g, ctx := errgroup.WithContext(ctx)
	server := &http.Server{
		Handler:           routes(newHall("ABCDE", 8)),
		ReadHeaderTimeout: 10 * time.Second,
		// Requests inherit ctx, so that stopping wakes those that wait for a seat.
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	g.Go(func() error {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	g.Go(func() error {
		<-ctx.Done()
		grace, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		return server.Shutdown(grace)
	})
	return g.Wait()
}
