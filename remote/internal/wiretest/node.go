// Package wiretest has a node that a test scripts. It imports only wire, so the
// tests inside link and protocol can use it, as they cannot use testbed.
package wiretest

import (
	"context"
	"io"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A Node answers Hellos, and leaves the other requests to the test. It serves one stream.
type Node struct {
	Requests chan *wire.Request
	MaxSkew  time.Duration

	ctx     context.Context
	leaders []*wire.Leader
	replies chan *wire.Reply
}

// NewNode returns a node that leads the first few of the partitions. The rest have no leader.
func NewNode(led, partitions int) *Node {
	n := &Node{Requests: make(chan *wire.Request, 8), replies: make(chan *wire.Reply, 8)}
	for i := range partitions {
		leader := new(wire.Leader)
		if i < led {
			leader.Node, leader.Term = "a", 1
		}
		n.leaders = append(n.leaders, leader)
	}
	return n
}

// Open is for link.Options.
func (n *Node) Open(ctx context.Context, _ string) (wire.Stream, error) {
	n.ctx = ctx
	return n, nil
}

// Answer sends the reply to a request.
func (n *Node) Answer(request *wire.Request, reply *wire.Reply) {
	reply.Id = request.Id
	n.replies <- reply
}

// Send takes a batch from the client.
func (n *Node) Send(b *wire.Batch) error {
	for frame, err := range wire.Frames(b) {
		request := new(wire.Request)
		if err == nil {
			err = request.UnmarshalVT(frame)
		}
		if err != nil {
			return err
		}
		if request.GetHello() == nil {
			n.Requests <- request
			continue
		}
		n.Answer(request, &wire.Reply{Result: &wire.Reply_Welcome{Welcome: &wire.Welcome{
			Cluster: &wire.Cluster{Partitions: uint32(len(n.leaders))}, Node: "a", Leaders: n.leaders,
			Members: []*wire.Member{{Name: "a"}}, Clock: time.Now().UnixNano(), MaxSkew: int64(n.MaxSkew), ClientTimeout: int64(time.Minute),
		}}})
	}
	return nil
}

// Recv gives the client the next reply.
func (n *Node) Recv() (*wire.Batch, error) {
	select {
	case reply := <-n.replies:
		return &wire.Batch{Frames: protowire.AppendBytes(nil, wire.Append(nil, reply, reply.SizeVT()))}, nil
	case <-n.ctx.Done():
		return nil, io.EOF
	}
}
