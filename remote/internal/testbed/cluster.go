package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"

	"github.com/mvtl/mvtl/remote/internal/store"
)

var portsTried atomic.Int64

// FreeAddress returns an address on loopback that a process can listen at, and
// listen at again after a restart. It is below the ports that systems hand out,
// and in a range that depends on the process.
func FreeAddress() string {
	const first, count = 10_000, 20_000
	for {
		port := first + (int64(os.Getpid())*499+portsTried.Add(1))%count
		if l, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)); err == nil && l.Close() == nil {
			return l.Addr().String()
		}
	}
}

// A Server is a process that can be started again.
type Server struct {
	*Process
	start func() (*Process, error)
}

// Start starts the servers together, and waits until each is ready.
func Start(servers ...*Server) (err error) {
	for _, s := range servers {
		if s.Process, err = s.start(); err != nil {
			return err
		}
	}
	for _, s := range servers {
		if _, err := s.Await("ready"); err != nil {
			return err
		}
	}
	return nil
}

// Kill kills those of the servers that were started, all at once.
func Kill(servers ...*Server) (err error) {
	for _, s := range servers {
		if s.Process != nil {
			_ = s.Signal(os.Kill)
		}
	}
	for _, s := range servers {
		if s.Process != nil {
			err = errors.Join(err, s.Kill())
		}
	}
	return err
}

// NewNode returns a node that is not started, and fills in what spec leaves out.
func NewNode(spec *NodeSpec, log io.Writer) *Server {
	spec.Prefix = cmp.Or(spec.Prefix, store.DefaultPrefix)
	if spec.Listen == "" {
		spec.Listen = FreeAddress()
	}
	return &Server{start: func() (*Process, error) { return nodeRole.Start(*spec, log) }}
}
