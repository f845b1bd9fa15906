// Registry is a service registry on the loopback interface, built on package
// tables. It has blocking queries, a stream of changes, and snapshots.
//
//	go run ./examples/registry -port 8080 -load 10000
//
//	curl -X PUT localhost:8080/instances/web-1 -d '{"service": "web", "address": "10.0.0.1:80", "tags": ["eu"]}'
//	curl -i localhost:8080/services/web                 # also /tags/eu and /instances?prefix=web
//	curl 'localhost:8080/services/web?wait=1m' -H 'If-None-Match: ETAG'   # waits for another answer
//	curl -X PUT 'localhost:8080/instances/web-2?replaces=web-1' -d '{"service": "web", "address": "10.0.0.1:80"}'
//	curl -X DELETE localhost:8080/instances/web-2
//	curl -N localhost:8080/changes                      # every instance, then a line for each batch
//	curl localhost:8080/snapshot                        # one instant, while the load goes on
//
// The tables and the transactions are in registry.go.
package main

import (
	"context"
	"errors"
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
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("registry: ")
	port := flag.Int("port", 8080, "port to listen on, or 0 for any free one")
	load := flag.Int("load", 0, "how many made-up instances to register and keep replacing")
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q: use -port to choose the port", flag.Arg(0))
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := serve(ctx, *port, *load, os.Stdout)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// serve runs the registry until ctx ends.
func serve(ctx context.Context, port, load int, out io.Writer) error {
	if load < 0 {
		return fmt.Errorf("-load %d: it cannot be negative", load)
	}
	r := newRegistry()
	fleet, err := launch(ctx, r, load)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return fmt.Errorf("-port %d: %w", port, err)
	}
	fmt.Fprintf(out, "listening on http://%s\n", listener.Addr())

	g, ctx := errgroup.WithContext(ctx)
	if load > 0 {
		g.Go(func() error { return fleet.churn(ctx) })
	}
	server := &http.Server{Handler: routes(r), ReadHeaderTimeout: 10 * time.Second}
	// Streams and blocking queries have no end to wait for, so stopping cuts them off.
	context.AfterFunc(ctx, func() { _ = server.Close() })
	g.Go(func() error {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	return g.Wait()
}
