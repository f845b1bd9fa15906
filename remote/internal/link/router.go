// Package link takes requests to the nodes that lead their partitions. Clients
// use it, and so do nodes to reach each other.
package link

import (
	"context"
	"crypto/tls"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Options say how to reach nodes. The zero Options use no TLS.
type Options struct {
	TLS  *tls.Config
	Log  *slog.Logger
	Node bool // the Router is a node's, which is let in when clients are not

	// Open opens a stream that lasts until ctx ends. The default is [Options.Dial].
	Open func(ctx context.Context, address string) (wire.Stream, error)
	// Wall is the wall clock. The default is [time.Now].
	Wall func() time.Time

	// These are for a cluster in the Router's own process. Once Failed delivers an
	// error, every call fails with it. Closed is called at the end of [Router.Close].
	Failed <-chan error
	Closed func()
}

// A Router keeps a stream to each node that it has needed.
type Router struct {
	options Options
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	stuck   chan struct{} // a call has been parked
	clock   clock

	welcome  atomic.Pointer[wire.Welcome] // the first
	upgraded atomic.Bool
	maxSkew  atomic.Int64
	wounded  atomic.Pointer[func(wire.ID)]

	mu      sync.Mutex
	peers   map[string]*peer // by name
	members []*wire.Member
	leaders []*wire.Leader
	sent    map[uint64]*Call
	parked  []*Call
	lastID  uint64
	trouble error       // why a node was last out of reach
	refusal *wire.Reply // the answer to every call, once the Router is of no more use
}

// A Call is a request and, once Done is called, its reply.
type Call struct {
	Partition int
	Node      string // if set, the call is for that node itself
	Request   *wire.Request
	Reply     *wire.Reply

	// Done is called once, unless the call is cancelled first. It must not block,
	// and is never called from within Start.
	Done func(*Call)

	conn *conn // that it is sent on
}

// Cluster returns what never changes about the cluster.
func (r *Router) Cluster() *wire.Cluster { return r.welcome.Load().Cluster }

// Partitions returns the number of partitions.
func (r *Router) Partitions() int { return int(r.Cluster().Partitions) }

// MaxSkew returns how far apart the cluster's clocks are supposed to be. It is the
// most that any node has said, since one may be restarted with a wider bound.
func (r *Router) MaxSkew() time.Duration { return time.Duration(r.maxSkew.Load()) }

// TransactionTimeout returns how long an attempt may last.
func (r *Router) TransactionTimeout() time.Duration {
	return time.Duration(r.welcome.Load().TransactionTimeout)
}

// OnWound has f called when a partition says that an attempt is in the way of
// an older one.
func (r *Router) OnWound(f func(wire.ID)) { r.wounded.Store(&f) }

// Layout returns the members and the leaders, as last heard.
func (r *Router) Layout() ([]*wire.Member, []*wire.Leader) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.members, slices.Clone(r.leaders)
}

// Upgraded reports whether, as last heard, every node can read stored format 2.
// Those are also the nodes that take joint and staged commits.
func (r *Router) Upgraded() bool { return r.upgraded.Load() }

// Together reports whether, as last heard, one node can write all the shares'
// partitions at once.
func (r *Router) Together(shares []*wire.MvtlShare) bool {
	first, etcds := shares[0].Partition, max(r.Cluster().EtcdCount, 1)
	r.mu.Lock()
	defer r.mu.Unlock()
	node := r.leaders[first].GetNode()
	return len(shares) <= wire.MaxJoint && !slices.ContainsFunc(shares, func(s *wire.MvtlShare) bool {
		return r.leaders[s.Partition].GetNode() != node || s.Partition%etcds != first%etcds
	})
}

// Best returns the member that scores highest among those that seem to be up,
// or among all if none does.
func (r *Router) Best(score func(name string) uint64) (name string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var best uint64
	for _, m := range r.members {
		s := score(m.Name)>>2 | 1<<62
		if !m.Leaving && r.peers[m.Name].failures == 0 {
			s |= 1 << 63
		}
		if s > best {
			name, best = m.Name, s
		}
	}
	return name
}

// Start sends calls. While its partition has no leader in reach, a call waits.
// It is sent again only if a node says that it did nothing with it.
func (r *Router) Start(calls ...*Call) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.refusal != nil {
		go finish(slices.Clone(calls), r.refusal)
		return
	}
	for _, c := range calls {
		r.route(c)
	}
}

func (r *Router) route(c *Call) {
	name := c.Node
	c.Request.Partition = wire.ToNode
	if name == "" {
		name, c.Request.Partition = r.leaders[c.Partition].GetNode(), int32(c.Partition)
	}
	p := r.peers[name]
	if p == nil || p.conn == nil || !p.conn.ready {
		if p != nil {
			r.connect(p)
		}
		r.park(c)
		return
	}
	r.lastID++
	c.Request.Id, c.conn, r.sent[r.lastID] = r.lastID, p.conn, c
	p.conn.outbox.Put(c.Request, true)
}

func (r *Router) park(c *Call) {
	c.conn, r.parked = nil, append(r.parked, c)
	select {
	case r.stuck <- struct{}{}:
	default:
	}
}

// Cancel gives up on a call, and reports whether it is sure that no node acted
// on it. Done may still be called if the reply is just arriving.
func (r *Router) Cancel(c *Call) (unsent bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if id := c.Request.Id; r.sent[id] == c {
		delete(r.sent, id)
		c.conn.outbox.Put(&wire.Request{Partition: wire.ToNode, Op: &wire.Request_Cancel{Cancel: id}}, true)
		return false
	}
	i := slices.Index(r.parked, c)
	if i >= 0 {
		r.parked = slices.Delete(r.parked, i, i+1)
	}
	return i >= 0
}

// Post sends a request that has no reply, if the partition's leader is connected.
func (r *Router) Post(partition int, request *wire.Request, urgent bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p := r.peers[r.leaders[partition].GetNode()]; p != nil && p.conn != nil {
		request.Partition = int32(partition)
		p.conn.outbox.Put(request, urgent)
	}
}

// deliver hands a reply to its call.
func (r *Router) deliver(reply *wire.Reply) {
	r.mu.Lock()
	c := r.sent[reply.Id]
	delete(r.sent, reply.Id)
	switch {
	case c == nil || reply.Code != wire.Code_NOT_LEADER:
	case r.refusal != nil:
		reply = r.refusal
	default:
		r.trouble = Failure(reply)
		r.doubt(c.Partition)
		r.park(c)
		c = nil
	}
	r.mu.Unlock()
	if c != nil {
		c.Reply = reply
		c.Done(c)
	}
}

// Close sends what is queued, ends the streams, and fails the calls in progress.
func (r *Router) Close() {
	const patience = 500 * time.Millisecond
	conns := r.refuse(Closed)
	deadline := time.AfterFunc(patience, r.stop)
	defer deadline.Stop()
	for _, c := range conns {
		<-c.ctx.Done()
	}
	r.stop()
	r.running.Wait()
	if r.options.Closed != nil {
		r.options.Closed()
	}
}

// refuse fails all calls from now on, and closes the outboxes.
func (r *Router) refuse(reply *wire.Reply) (conns []*conn) {
	r.mu.Lock()
	if r.refusal == nil {
		r.refusal = reply
	}
	parked := r.parked
	r.parked = nil
	for _, p := range r.peers {
		if p.conn != nil {
			p.conn.outbox.Close()
			conns = append(conns, p.conn)
		}
	}
	r.mu.Unlock()
	finish(parked, reply)
	return conns
}

func finish(calls []*Call, reply *wire.Reply) {
	for _, c := range calls {
		c.Reply = reply
		c.Done(c)
	}
}
