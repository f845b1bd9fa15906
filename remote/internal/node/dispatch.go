package node

// A request's way from its frame to whoever answers it.

import (
	"errors"
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A pending is a call that has not been answered.
type pending struct {
	protocol.Call
	session   *session
	partition *partition // nil for a call to the node
	weight    int
}

// decode returns a request, and why it is refused if it is. An error means
// that the stream makes no sense.
func (n *Node) decode(frame []byte) (request *wire.Request, refusal, err error) {
	const large, year = 64 << 10, 365 * 24 * time.Hour
	if len(frame) > large {
		n.decoding.Lock()
		defer n.decoding.Unlock()
	}
	request = new(wire.Request)
	if err := request.UnmarshalVT(frame); err != nil {
		return nil, nil, err
	}
	refusal = request.Check(len(n.partitions))
	if refusal == nil && request.Born != 0 && request.Born > n.cfg.Wall().Add(year).UnixNano() {
		refusal = errors.New("the attempt is dated over a year ahead of this node's clock")
	}
	if request.Id == 0 {
		return request, nil, refusal // there is no other way to say so
	}
	return request, refusal, nil
}

func (s *session) receive(frame []byte) error {
	request, refusal, err := s.n.decode(frame)
	if err != nil {
		return err
	}
	if !s.introduced && !request.GetHello().GetFromNode() && !s.seat() {
		return errFull
	}
	if s.introduced = true; refusal != nil {
		s.refuse(request, wire.Fail(wire.Code_REFUSED, "%v", refusal))
		return nil
	}
	switch op := request.Op.(type) {
	case *wire.Request_Cancel:
		s.cancel(op.Cancel)
		return nil
	case *wire.Request_Hello:
		reply := s.welcome(op.Hello)
		reply.Id = request.Id
		s.Push(reply)
		return nil
	}

	c := &pending{Call: protocol.Call{Request: request, Session: s}, session: s, weight: 512 + 4*len(frame)}
	c.Reply = c.answer
	if request.Partition != wire.ToNode {
		c.partition = s.n.partitions[request.Partition].Load()
	}
	if admitted, err := s.admit(c); !admitted {
		return err
	}
	switch {
	case request.Partition == wire.ToNode && request.GetStatus() != nil:
		c.Reply(s.n.status())
	case request.Partition == wire.ToNode:
		if !s.n.service.Handle(&c.Call) {
			c.Reply(s.n.unserved())
		}
	case c.partition == nil || !c.partition.handle(&c.Call):
		c.Reply(wire.Fail(wire.Code_NOT_LEADER, "node %s is not serving partition %d", s.n.cfg.Name, request.Partition))
	}
	return nil
}

func (n *Node) unserved() *wire.Reply {
	n.countRefusal()
	return wire.Fail(wire.Code_REFUSED, "the request is not one that protocol %s has, or is not for that partition", n.cluster.Protocol)
}

func (s *session) refuse(request *wire.Request, reply *wire.Reply) {
	s.n.countRefusal()
	reply.Id = request.Id
	s.Push(reply)
}

func (n *Node) countRefusal() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.refused++
}

func (s *session) admit(c *pending) (bool, error) {
	if c.Id == 0 {
		return true, nil
	}
	s.mu.Lock()
	reused, full := s.pending[c.Id] != nil, len(s.pending) >= wire.MaxPending
	s.mu.Unlock() // only this goroutine adds to them
	if reused {
		return false, errors.New("two requests in progress have one id")
	}
	if full {
		s.refuse(c.Request, wire.Fail(wire.Code_REFUSED, "this client has too many requests in progress at node %s, "+
			"where a waiting Retry is one for each partition that it read; the limit is %d", s.n.cfg.Name, wire.MaxPending))
		return false, nil
	}
	if refusal := s.Reserve(c.weight); refusal != nil {
		s.refuse(c.Request, refusal)
		return false, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending[c.Id] = c
	return true, nil
}

// retire reports whether c was still pending.
func (c *pending) retire() bool {
	s := c.session
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pending[c.Id] != c {
		return false
	}
	delete(s.pending, c.Id)
	s.Free(c.weight)
	return true
}

func (c *pending) answer(reply *wire.Reply) {
	if c.retire() {
		reply.Id = c.Id
		c.session.Push(reply)
	}
}

// cancel forgets a call that is waiting. Any other stays counted until it is answered.
func (s *session) cancel(id uint64) {
	s.mu.Lock()
	c := s.pending[id]
	s.mu.Unlock()
	forget := func() {
		if c.OnCancel != nil && c.retire() {
			c.OnCancel()
		}
	}
	switch {
	case c == nil:
	case c.partition == nil:
		forget()
	default:
		c.partition.run(forget)
	}
}

// failCalls answers the calls that a term has left.
func (s *session) failCalls(p *partition) {
	var left []*pending
	s.mu.Lock()
	for _, c := range s.pending {
		if c.partition == p {
			left = append(left, c)
		}
	}
	s.mu.Unlock()
	for _, c := range left {
		c.answer(wire.Fail(wire.Code_LOST, "node %s no longer serves partition %d", s.n.cfg.Name, p.index))
	}
}

func (s *session) welcome(hello *wire.Hello) *wire.Reply {
	n := s.n
	if hello.Version != wire.Version {
		return wire.Fail(wire.Code_REFUSED, "the client has version %d of the messages, and the node version %d", hello.Version, wire.Version)
	}
	if s.skew.Swap(hello.Skew) == 0 && hello.Skew != 0 {
		n.cfg.Log.Warn("a clock is too far from this node's: calls may not keep their real-time order",
			"of", s.from, "ahead_by", time.Duration(hello.Skew), "bound", n.cfg.MaxSkew)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	return &wire.Reply{Result: &wire.Reply_Welcome{Welcome: &wire.Welcome{
		Cluster: n.cluster, Node: n.cfg.Name, Members: n.members, Leaders: slices.Clone(n.leaders),
		Clock: n.cfg.Wall().UnixNano(), MaxSkew: int64(n.cfg.MaxSkew),
		ClientTimeout: int64(n.cfg.ClientTimeout), TransactionTimeout: int64(n.cfg.TransactionTimeout),
	}}}
}
