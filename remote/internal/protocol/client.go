package protocol

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A Driver is a protocol's state in one client. It must be safe for concurrent use.
type Driver interface {
	Begin(context.Context, Begin) (Attempt, error)
	// Learn has later attempts see a commit that the client asked about.
	Learn(*wire.Verdict)
}

// Begin is what is known of an attempt at its start.
type Begin struct {
	ID        wire.ID
	Age       int64           // when the call's first attempt was born
	Policy    policies.Policy // nil if the call names none
	ReadOnly  bool
	Conflicts int         // in a row
	Previous  *wire.Reply // what ended the last attempt, or woke it; or nil
}

// NoPolicy returns the error for a call that names a policy, if it does.
func (b Begin) NoPolicy(protocol string) error {
	if b.Policy == nil {
		return nil
	}
	return fmt.Errorf("policy %s needs protocol mvtl, and this cluster runs %s: leave out WithPolicy", b.Policy.Name(), protocol)
}

// An Attempt is one run of a block. The client keeps its values, and reads no
// key twice. It ends with one call of Commit or Abort, and after any other
// error that must be Abort.
type Attempt interface {
	Read(keys [][]byte) ([]*wire.Item, error)
	// WillWrite comes before the first write of a key.
	WillWrite(key []byte) error
	// Commit with no changes makes sure that the reads fit the serial order.
	Commit(changes []*wire.Change) error
	Abort()

	// Watch says where to wait for a change to a key that was read, and how.
	// Turns at the key are taken there too.
	Watch(key []byte, read *wire.Item) (partition int, stamp int64)
}

// A Client is what a Driver works with.
type Client struct {
	*link.Router
	id   uint64
	born atomic.Int64
}

// NewClient returns a Client with an identity of its own.
func NewClient(r *link.Router) *Client { return &Client{Router: r, id: rand.Uint64()} }

// NewID names an attempt. previous is as in [Begin].
func (c *Client) NewID(previous *wire.Reply) wire.ID {
	return wire.ID{Client: c.id, Born: Advance(&c.born, max(c.Now(), previous.GetBornAfter()+1))}
}

// Heed is the Done of a call whose reply matters only to later attempts.
func (c *Client) Heed(call *link.Call) { Raise(&c.born, call.Reply.BornAfter) }

// Advance moves a counter on by at least one, to at least floor, and returns it.
func Advance(counter *atomic.Int64, floor int64) int64 {
	for {
		was := counter.Load()
		if next := max(was+1, floor); counter.CompareAndSwap(was, next) {
			return next
		}
	}
}

// Raise makes a counter at least floor.
func Raise(counter *atomic.Int64, floor int64) {
	for was := counter.Load(); was < floor && !counter.CompareAndSwap(was, floor); {
		was = counter.Load()
	}
}

// Conflict returns the error of an attempt that the client itself finds cannot commit.
func Conflict(why string) error { return link.Failure(wire.Fail(wire.Code_CONFLICT, "%s", why)) }

// An UnknownError says that an attempt may or may not have committed.
type UnknownError struct {
	Home  int
	ID    wire.ID
	Cause error
}

func (e *UnknownError) Error() string { return "the outcome is unknown: " + e.Cause.Error() }

// IsUnknown reports whether err is an [UnknownError].
func IsUnknown(err error) bool {
	_, unknown := errors.AsType[*UnknownError](err)
	return unknown
}

// grace is how long a verdict is waited for after its context has ended. Most
// come in that time, which spares the caller an unknown outcome.
const grace = 250 * time.Millisecond

// withGrace returns a context that ends that long after ctx, or from now if ctx has ended.
func withGrace(ctx context.Context) (patient context.Context, done func()) {
	patient, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, giveUp) })
	return patient, func() { stop(); giveUp() }
}

// Propose sends the request that asks a commitment object for a commit, and
// returns its verdict if that is to commit. The request is never sent twice.
// Any error but an [UnknownError] means that the attempt will never commit.
func (c *Client) Propose(ctx context.Context, home int, request *wire.Request) (*wire.Verdict, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	id, replies := request.ID(), make(chan *wire.Reply, 1)
	call := &link.Call{Partition: home, Request: request, Done: func(call *link.Call) { replies <- call.Reply }}
	c.Start(call)
	var reply *wire.Reply
	select {
	case reply = <-replies:
	case <-ctx.Done():
	}
	if reply == nil || reply.Code == wire.Code_LOST { // only these pay for a context
		patient, done := withGrace(ctx)
		defer done()
		if reply == nil {
			select {
			case reply = <-replies:
			case <-patient.Done():
				if unsent := c.Cancel(call); unsent {
					return nil, c.Unreachable(ctx)
				}
				return nil, &UnknownError{home, id, ctx.Err()}
			}
		}
		if reply.Code == wire.Code_LOST {
			return c.resolve(ctx, patient, home, id)
		}
	}
	if err := link.Failure(reply); err != nil {
		return nil, err
	}
	return c.accept(home, id, reply.GetVerdict())
}

// ProposeByVotes sends requests that commit an attempt if they all succeed. It
// then returns no verdict, and the caller must tell the home. Otherwise it is as
// [Client.Propose].
func (c *Client) ProposeByVotes(ctx context.Context, home int, votes []*link.Call) (*wire.Verdict, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	patient, done := withGrace(ctx)
	defer done()
	err := c.Round(patient, votes...)
	if link.Code(err) == wire.Code_LOST || errors.Is(err, context.Canceled) {
		return c.resolve(ctx, patient, home, votes[0].Request.ID())
	}
	return nil, err // one that was refused, or never sent, is a vote against for good
}

// resolve asks for a verdict until patient ends, which is ctx with its grace.
func (c *Client) resolve(ctx, patient context.Context, home int, id wire.ID) (*wire.Verdict, error) {
	reply, err := c.Ask(patient, home, id.Request(&wire.Request_Resolve{Resolve: &wire.Resolve{ByClient: true}}))
	if errors.Is(err, context.Canceled) {
		err = c.Unreachable(ctx)
	}
	if err != nil {
		return nil, &UnknownError{home, id, err}
	}
	return c.accept(home, id, reply.GetVerdict())
}

func (c *Client) accept(home int, id wire.ID, verdict *wire.Verdict) (*wire.Verdict, error) {
	if c.Acknowledge(home, id); !verdict.GetCommitted() {
		return nil, Conflict("the partitions decided to abort")
	}
	return verdict, nil
}

// Acknowledge tells a commitment object that the client will not ask it again.
func (c *Client) Acknowledge(home int, id wire.ID) {
	c.Post(home, id.Request(&wire.Request_Acknowledge{Acknowledge: new(wire.Empty)}), false)
}
