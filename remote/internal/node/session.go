package node

// A stream's life, and the memory that is kept for it.

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

const (
	// Only clients count against maxSessions. Nodes must get in when it has been
	// reached, or no commit could finish.
	maxSessions, maxWithNodes = 1024, 1536

	// What requests and open transactions may take, for a session and for all.
	maxSessionBytes = 256 << 20
	maxNodeBytes    = 2 << 30

	// With this much unsent, a session's requests are left unread. With that
	// much, from requests that were read before, it is ended.
	pauseOutboxAt = 4 << 20
	maxOutbox     = 128 << 20
)

var errFull = status.Errorf(codes.ResourceExhausted, "the node already has %d clients", maxSessions)

// A session is a [protocol.Session].
type session struct {
	n      *Node
	from   string
	ctx    context.Context
	end    context.CancelCauseFunc
	outbox *wire.Outbox
	sent   chan struct{} // closed when the outbox has been emptied for good

	introduced bool // its first request has been read
	client     bool // under the node's mutex: it is counted as one

	began    time.Time
	heard    atomic.Int64 // how long after that a batch last came
	skew     atomic.Int64
	reserved atomic.Int64

	mu      sync.Mutex
	pending map[uint64]*pending
}

func (n *Node) exchange(stream wire.Stream, from string) error {
	s := &session{n: n, from: from, outbox: wire.NewOutbox(), sent: make(chan struct{}), began: time.Now(), pending: map[uint64]*pending{}}
	s.ctx, s.end = context.WithCancelCause(n.ctx)
	defer s.end(nil)
	n.mu.Lock()
	full := len(n.sessions) >= maxWithNodes
	if !full {
		n.sessions[s] = struct{}{}
	}
	n.mu.Unlock()
	if full {
		return errFull
	}

	// Returning is the only way to interrupt these two.
	go func() {
		defer close(s.sent)
		if err := s.outbox.Pump(stream); err != nil {
			s.end(err)
		}
	}()
	go func() {
		defer s.hangUp()
		if err := s.read(stream); errors.Is(err, io.EOF) {
			s.flush()
		} else {
			s.end(err)
		}
	}()
	<-s.ctx.Done()
	s.outbox.Close()
	return context.Cause(s.ctx)
}

// seat counts the session as a client, and reports false if there is no room.
func (s *session) seat() bool {
	s.n.mu.Lock()
	defer s.n.mu.Unlock()
	clients := 0
	for other := range s.n.sessions {
		if other.client {
			clients++
		}
	}
	s.client = clients < maxSessions
	return s.client
}

func (s *session) read(stream wire.Stream) error {
	for {
		batch, err := stream.Recv()
		if err == nil {
			s.heard.Store(int64(time.Since(s.began)))
			err = s.receiveAll(batch)
		}
		if err != nil {
			return err
		}
	}
}

// receiveAll has the replies that need no wait go back in one batch.
func (s *session) receiveAll(batch *wire.Batch) error {
	s.outbox.Cork()
	defer s.outbox.Uncork()
	for frame, err := range wire.Frames(batch) {
		if s.outbox.AwaitRoom(pauseOutboxAt); s.ctx.Err() != nil {
			return s.ctx.Err()
		}
		if err == nil {
			err = s.receive(frame)
		}
		if errors.Is(err, errFull) {
			return err
		} else if err != nil {
			s.n.countRefusal()
			return status.Errorf(codes.InvalidArgument, "malformed request: %v", err)
		}
	}
	return nil
}

// flush ends the session once its replies have been sent.
func (s *session) flush() {
	s.outbox.Close()
	select {
	case <-s.sent:
	case <-time.After(time.Second):
	}
	s.end(status.Error(codes.Unavailable, "the node has closed the stream"))
}

func (s *session) endIfSilent() {
	if limit := s.n.cfg.ClientTimeout; time.Since(s.began)-time.Duration(s.heard.Load()) > limit {
		s.end(status.Errorf(codes.DeadlineExceeded, "the client was silent, or did not read its replies, for %v", limit))
	}
}

// hangUp runs after the last request has been handled.
func (s *session) hangUp() {
	s.mu.Lock()
	ids := slices.Collect(maps.Keys(s.pending))
	s.mu.Unlock()
	for _, id := range ids {
		s.cancel(id)
	}
	for i := range s.n.partitions {
		if p := s.n.partitions[i].Load(); p != nil {
			p.run(func() { p.server.Hangup(s) })
		}
	}
	s.n.mu.Lock()
	defer s.n.mu.Unlock()
	delete(s.n.sessions, s)
}

func (n *Node) allSessions() []*session {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Collect(maps.Keys(n.sessions))
}

func (s *session) Push(reply *wire.Reply) {
	if s.outbox.Put(reply, true) > maxOutbox {
		s.end(status.Error(codes.ResourceExhausted, "the client does not read its replies"))
		s.outbox.Close()
	}
}

func (s *session) Reserve(bytes int) (refusal *wire.Reply) {
	const fairShare = maxNodeBytes / maxSessions // is served even when others have filled the node
	switch own, all := s.reserved.Add(int64(bytes)), s.n.reserved.Add(int64(bytes)); {
	case own > maxSessionBytes:
		refusal = wire.Fail(wire.Code_REFUSED, "this client's requests and locks at node %s would take more than the limit of %d MiB",
			s.n.cfg.Name, maxSessionBytes>>20)
	case all > maxNodeBytes && own > fairShare:
		refusal = wire.Fail(wire.Code_REFUSED, "the requests and locks of all clients at node %s have reached the limit of %d GiB, "+
			"so each may hold only %d MiB", s.n.cfg.Name, maxNodeBytes>>30, fairShare>>20)
	default:
		return nil
	}
	s.Free(bytes)
	return refusal
}

func (s *session) Free(bytes int) {
	s.reserved.Add(-int64(bytes))
	s.n.reserved.Add(-int64(bytes))
}
