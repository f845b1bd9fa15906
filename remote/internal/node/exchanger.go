package node

// From gRPC to a session.

import (
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/peer"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

type exchanger struct {
	wire.UnimplementedNodeServer
	n *Node
}

// Exchange ends the connection soon after the stream. gRPC would keep both, and
// the replies that are queued, for as long as a client refuses to read them.
func (e exchanger) Exchange(stream grpc.BidiStreamingServer[wire.Batch, wire.Batch]) error {
	const timeToHearWhy = 2 * time.Second
	from, _ := peer.FromContext(stream.Context())
	err := e.n.exchange(stream, from.Addr.String())
	time.AfterFunc(timeToHearWhy, func() { _ = from.Addr.(closableAddr).conn.Close() })
	return err
}

// gRPC tells a handler only the address of its connection, so the address
// carries the connection.
type (
	closableListener struct{ net.Listener }
	closableConn     struct{ net.Conn }
	closableAddr     struct {
		net.Addr
		conn net.Conn
	}
)

func (l closableListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return closableConn{conn}, nil
}

func (c closableConn) RemoteAddr() net.Addr { return closableAddr{c.Conn.RemoteAddr(), c.Conn} }
