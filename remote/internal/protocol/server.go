// Package protocol is what a commit protocol implements, and what the rest of
// the remote mode gives it. A protocol has no goroutines, locks or I/O of its
// own at a partition, so a test can run it step by step.
package protocol

import (
	"cmp"
	"time"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A Protocol is one way to run transactions on the partitions.
type Protocol struct {
	Name  string
	Drive func(*Client) Driver // a client's side
	Serve func(Host) Service   // a node's side
}

// TickEvery is how often a [Handler] is given a tick.
const TickEvery = 50 * time.Millisecond

// A Handler serves requests. None of its methods may block.
type Handler interface {
	// Handle reports false if the request is not of its protocol. Otherwise it
	// answers it, at once or later.
	Handle(*Call) bool
	Tick()
	// Figures adds the sizes of its state, and its counts, to figures.
	Figures(figures map[string]int64)
}

// A Service is a protocol's state on one node. It must be safe for concurrent use.
type Service interface {
	Handler
	// Open recovers a partition that the node has won. It may block.
	Open(Partition) (Server, error)
}

// A Server serves one partition for one term. Its methods, and the functions
// that it gives to its Partition and its Calls, are called one at a time.
type Server interface {
	Handler
	// Hangup says that a client has gone, or is suspected to have.
	Hangup(Session)
	Close()
}

// Stateless is a Service that only opens partitions.
type Stateless func(Partition) (Server, error)

// Open calls f.
func (f Stateless) Open(p Partition) (Server, error) { return f(p) }

// Handle serves nothing.
func (Stateless) Handle(*Call) bool { return false }

// Tick does nothing.
func (Stateless) Tick() {}

// Figures adds none.
func (Stateless) Figures(map[string]int64) {}

// Settings are those of a node's settings that protocols use.
type Settings struct {
	TransactionTimeout  time.Duration
	CacheBytes          int64 // of a ram-dur node
	CertificationWindow int   // in commits, under ram-dur
	KeepVersions        bool  // turns mvtl's purging off, to measure it

	ShortRetention time.Duration // set while old versions would take too much memory
}

// Retention is how long old versions are kept.
func (s Settings) Retention() time.Duration {
	return cmp.Or(s.ShortRetention, s.TransactionTimeout*11/10)
}

// A Host is a node.
type Host interface {
	Partitions() int
	Settings() Settings
	Now() time.Time

	// Call sends a request to a partition's leader, again and again until it is
	// answered. done is called later, unless cancel is called first.
	Call(partition int, request *wire.Request, done func(*wire.Reply)) (cancel func())
}

// A Partition is a term as a partition's leader. Once the term is over, no
// callback is made, and the calls that are unanswered fail.
type Partition interface {
	Host
	Index() int
	// Leased reports whether etcd confirmed the term a moment ago. That rests on
	// the rate of a clock, so only freshness may depend on it.
	Leased() bool

	// Write makes changes durable, all or none and after all earlier writes, and
	// then calls done if it is not nil. With no changes it shows that the term
	// had not ended. WriteLater may wait a moment for company.
	Write(changes []*wire.Change, done func())
	WriteLater(changes []*wire.Change, done func())
	// WriteJointly is one Write at several partitions, which must be the Partners
	// of the call that is being handled. If it fails, all their terms end.
	WriteJointly(parts []Part)

	// Get reads the first few of the records, with nil for a missing one. If done
	// cannot decode them it returns the error, which stops the node.
	Get(keys []string, done func(values [][]byte) error)

	// Scan and Sleep block, and so are only for Open. Scan leaves the class out
	// of the keys.
	Scan(class string, visit func(key string, value []byte) error) error
	Sleep(time.Duration)
}

// A Part is one partition's share of a joint write.
type Part struct {
	Partition Partition
	Changes   []*wire.Change
	Done      func()
}

// A Session is one stream, from a client or another node.
type Session interface {
	// Push sends a message that nobody asked for.
	Push(*wire.Reply)

	// Reserve counts memory that is kept for the session, or returns a refusal
	// that names the limit. Free gives the memory back.
	Reserve(bytes int) (refusal *wire.Reply)
	Free(bytes int)
}

// A Call is a request that has passed [wire.Request.Check].
type Call struct {
	*wire.Request
	Session Session

	// Partners are the servers of the shares of a [wire.MvtlJoint], in order. They
	// are nil unless this node leads them all, in one etcd. During Handle, and only
	// then, nothing else uses them.
	Partners []Server

	// Reply answers the call. It keeps nothing of the reply, and does nothing the
	// second time.
	Reply func(*wire.Reply)

	// OnCancel, if set, is called when the caller gives up, to forget the call.
	// A call that could wait for long must set it. A Service sets it only in Handle.
	OnCancel func()
}
