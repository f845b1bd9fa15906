package link

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/status"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A peer is a node that the Router has heard of.
type peer struct {
	name, address string
	conn          *conn
	failures      int // in a row
	retryAt       time.Time
}

// A conn is one stream.
type conn struct {
	peer     *peer
	ctx      context.Context
	end      context.CancelCauseFunc
	outbox   *wire.Outbox
	answered chan struct{} // closed by the first Welcome
	heard    atomic.Int64  // when a batch last came, on the Router's monotonic clock

	// Under the Router's mutex.
	ready   bool
	greeted time.Duration // when the Hello that is unanswered was sent, or zero
	skew    time.Duration // zero if within the bound
}

// helloID is the id of every Hello. Calls count up from one.
const helloID = 1 << 63

// connect opens a stream to p, unless it has one or has just failed.
func (r *Router) connect(p *peer) {
	if p.conn != nil || r.refusal != nil || time.Now().Before(p.retryAt) {
		return
	}
	c := &conn{peer: p, outbox: wire.NewOutbox(), answered: make(chan struct{})}
	c.ctx, c.end = context.WithCancelCause(r.ctx)
	c.heard.Store(int64(r.clock.elapsed()))
	p.conn = c
	r.greet(c)
	address := p.address
	r.running.Go(func() {
		c.end(r.exchange(c, address))
		r.drop(c, fmt.Errorf("%s: %s", address, status.Convert(context.Cause(c.ctx)).Message()))
	})
}

func (r *Router) greet(c *conn) {
	if c.greeted == 0 {
		c.greeted = r.clock.elapsed()
		hello := &wire.Hello{Version: wire.Version, Skew: int64(c.skew), FromNode: r.options.Node}
		c.outbox.Put(&wire.Request{Id: helloID, Partition: wire.ToNode, Op: &wire.Request_Hello{Hello: hello}}, true)
	}
}

func (r *Router) exchange(c *conn, address string) error {
	defer c.outbox.Close()
	stream, err := r.options.Open(c.ctx, address)
	if err != nil {
		return err
	}
	r.running.Go(func() {
		// After an error, Recv has the reason.
		if half, ok := stream.(interface{ CloseSend() error }); c.outbox.Pump(stream) == nil && ok {
			_ = half.CloseSend()
		}
	})
	for {
		batch, err := stream.Recv()
		if err != nil {
			return err
		}
		c.heard.Store(int64(r.clock.elapsed()))
		if err := r.receiveAll(c, batch); err != nil {
			return err
		}
	}
}

func (r *Router) receiveAll(c *conn, batch *wire.Batch) error {
	c.outbox.Cork() // those who are woken first would each send a batch of their own
	defer c.outbox.Uncork()
	for frame, err := range wire.Frames(batch) {
		reply := new(wire.Reply)
		if err == nil {
			err = reply.UnmarshalVT(frame)
		}
		if err == nil {
			err = r.receive(c, reply)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Router) receive(c *conn, reply *wire.Reply) error {
	switch reply.Id {
	case helloID:
		if err := Failure(reply); err != nil {
			return err
		}
		return r.welcomed(c, reply.GetWelcome())
	case 0:
		if wounded := r.wounded.Load(); wounded != nil {
			(*wounded)(reply.GetWound().ID())
		}
	default:
		r.deliver(reply)
	}
	return nil
}

var errReplaced = errors.New("it now serves another cluster, or a restored one: dial again")

// welcomed learns the layout, and sends the calls that were waiting for it.
func (r *Router) welcomed(c *conn, w *wire.Welcome) error {
	if n := w.GetCluster().GetPartitions(); n == 0 || len(w.Leaders) != int(n) || w.ClientTimeout <= 0 {
		return errors.New("it does not answer as a node does")
	}
	if !r.welcome.CompareAndSwap(nil, w) && w.Cluster.Id != r.Cluster().Id {
		r.refuse(wire.Fail(wire.Code_REFUSED, "node %s: %v", w.Node, errReplaced))
		return errReplaced
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if p := c.peer; p.name != w.Node {
		// The address that was dialled stays, since it may be a proxy's.
		if other := r.peers[w.Node]; other != nil && other.conn != nil {
			return fmt.Errorf("node %s answers there", w.Node)
		}
		p.conn, c.peer = nil, &peer{name: w.Node, address: p.address, conn: c}
		r.peers[w.Node] = c.peer
		if p.name == "" {
			delete(r.peers, "")
		}
	}
	r.compareClocks(c, w)
	r.learn(w)
	if !c.ready {
		close(c.answered)
	}
	c.ready, c.greeted, c.peer.failures = true, 0, 0

	parked := r.parked
	r.parked = nil
	for _, call := range parked {
		r.route(call)
	}
	return nil
}

// learn keeps the later of each two terms, since a node's news may be old.
func (r *Router) learn(w *wire.Welcome) {
	r.maxSkew.Store(max(r.maxSkew.Load(), w.MaxSkew))
	if r.leaders == nil {
		r.leaders = make([]*wire.Leader, len(w.Leaders))
	}
	for i, leader := range w.Leaders[:min(len(w.Leaders), len(r.leaders))] {
		if leader.Node != "" && leader.Term > r.leaders[i].GetTerm() {
			r.leaders[i] = leader
		}
	}
	if len(w.Members) > 0 {
		r.members = w.Members
		r.upgraded.Store(!slices.ContainsFunc(w.Members, func(m *wire.Member) bool { return m.Format < 2 }))
	}
	for _, m := range w.Members {
		if p := r.peers[m.Name]; p == nil {
			r.peers[m.Name] = &peer{name: m.Name, address: m.Address}
		} else if p.failures > 0 && m.Name != w.Node {
			p.address = m.Address // it may have moved
		}
	}
}

// doubt lets any news of a partition replace what is known. Terms go back when
// etcd is restored from a snapshot, so the latest one may never be passed.
func (r *Router) doubt(partition int) {
	r.leaders[partition] = &wire.Leader{Node: r.leaders[partition].GetNode()}
}

// drop fails the calls that were sent on c, and those that waited for its node.
func (r *Router) drop(c *conn, cause error) {
	r.mu.Lock()
	p := c.peer
	p.conn, r.trouble = nil, cause
	p.retryAt = time.Now().Add(min(time.Duration(p.failures)*50*time.Millisecond, time.Second))
	p.failures++
	for i, leader := range r.leaders {
		if leader.GetNode() == p.name {
			r.doubt(i)
		}
	}
	var lost []*Call
	for id, call := range r.sent {
		if call.conn == c {
			lost = append(lost, call)
			delete(r.sent, id)
		}
	}
	r.parked = slices.DeleteFunc(r.parked, func(call *Call) bool {
		if call.Node != "" && call.Node == p.name {
			lost = append(lost, call)
			return true
		}
		return false
	})
	r.mu.Unlock()
	finish(lost, wire.Fail(wire.Code_LOST, "lost the connection to %s", cause.Error()))
}
