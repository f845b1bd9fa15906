// Package sim runs a protocol's servers in one goroutine, on a store and a
// network that a test moves one step at a time.
package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A Cluster has a node for each partition, but they can write together as if they
// were one.
type Cluster struct {
	Leaders  []*Leader
	Services []protocol.Service
	Settings protocol.Settings
	Clock    time.Time

	// Random, if set, picks among the events that are due. Otherwise they come in order.
	Random *rand.Rand
	// Held, if set, keeps the events that it reports from happening.
	Held func(*Event) bool
	// Apart has joint commits declined, as if the partitions had an etcd each.
	Apart bool

	events []*Event
}

// An Event is a durable write, a request between nodes, or the reply to one.
type Event struct {
	Node    int           // where it happens
	Request *wire.Request // nil for a write
	Reply   bool

	writers []*Leader
	run     func()
}

// New returns a cluster whose partitions are open.
func New(serve func(protocol.Host) protocol.Service, partitions int) *Cluster {
	c := &Cluster{
		Clock: time.Unix(1_800_000_000, 0), Leaders: make([]*Leader, partitions),
		Settings: protocol.Settings{TransactionTimeout: 10 * time.Second, CacheBytes: 1 << 20, CertificationWindow: 1000},
	}
	for i := range partitions {
		c.Services = append(c.Services, serve(host{c, i}))
	}
	for i := range partitions {
		c.open(i, map[string][]byte{})
	}
	c.Run()
	return c
}

// Run has events happen until only those that are held are left.
func (c *Cluster) Run() {
	for c.Step() {
	}
}

// Step has one event happen, if any can. A leader's writes keep their order.
func (c *Cluster) Step() bool {
	var due []int
	writing := map[*Leader]bool{}
	for i, e := range c.events {
		behind := false
		for _, l := range e.writers {
			behind, writing[l] = behind || writing[l], true
		}
		if !behind && (c.Held == nil || !c.Held(e)) {
			due = append(due, i)
		}
	}
	if len(due) == 0 {
		return false
	}
	i := due[0]
	if c.Random != nil {
		i = due[c.Random.IntN(len(due))]
	}
	e := c.events[i]
	c.events = slices.Delete(c.events, i, i+1)
	e.run()
	return true
}

// Pass moves the clock on, with ticks, and runs what follows from them.
func (c *Cluster) Pass(d time.Duration) {
	const tick = 250 * time.Millisecond
	for ; d > 0; d -= tick {
		c.Clock = c.Clock.Add(min(d, tick))
		for i, l := range c.Leaders {
			l.Server.Tick()
			c.Services[i].Tick()
		}
		c.Run()
	}
}

// Now returns the time as a timestamp.
func (c *Cluster) Now() int64 { return c.Clock.UnixNano() }

// Figure returns the sum of one figure over the partitions.
func (c *Cluster) Figure(name string) (sum int64) {
	for _, l := range c.Leaders {
		figures := map[string]int64{}
		l.Server.Figures(figures)
		sum += figures[name]
	}
	return sum
}

// A Call is a request, and its reply once there is one.
type Call struct {
	*wire.Reply
	// Cancel gives up on the request, as its caller would.
	Cancel func()
}

// Client is the session that requests come on, unless they name another.
var Client = new(Session)

// A Session keeps what is pushed to it.
type Session struct{ Pushed []*wire.Reply }

// Push keeps a reply.
func (s *Session) Push(r *wire.Reply) { s.Pushed = append(s.Pushed, r) }

// Reserve always has room.
func (*Session) Reserve(int) *wire.Reply { return nil }

// Free does nothing.
func (*Session) Free(int) {}

// Send hands a request to a partition's leader, and has no event happen.
func (c *Cluster) Send(partition int, request *wire.Request) *Call {
	return c.Leaders[partition].Send(Client, request)
}

// Do is Send and then Run.
func (c *Cluster) Do(partition int, request *wire.Request) *Call {
	defer c.Run()
	return c.Send(partition, request)
}

// SendToNode is Send for a node's own service.
func (c *Cluster) SendToNode(node int, request *wire.Request) *Call {
	call := new(Call)
	call.Cancel = c.deliver(c.Services[node], wire.ToNode, Client, request, func(r *wire.Reply) { call.Reply = r })
	return call
}

// deliver copies both messages, as a network would.
func (c *Cluster) deliver(to protocol.Handler, partition int, from protocol.Session, request *wire.Request, done func(*wire.Reply)) (cancel func()) {
	request = copyOf(request)
	if request.Partition, request.Id = int32(partition), 1; request.OneWay() {
		request.Id = 0
	}
	answered := false
	reply := func(r *wire.Reply) {
		if !answered {
			answered = true
			done(copyOf(r))
		}
	}
	call := &protocol.Call{Request: request, Session: from, Reply: reply}
	if err := request.Check(len(c.Leaders)); err != nil {
		reply(wire.Fail(wire.Code_REFUSED, "%v", err))
	} else if call.Partners = c.partners(to, request); !to.Handle(call) {
		reply(wire.Fail(wire.Code_REFUSED, "it is not of this protocol"))
	}
	return func() {
		if !answered && call.OnCancel != nil {
			answered = true
			call.OnCancel()
		}
	}
}

// partners returns the servers that a request to a leader would write together.
func (c *Cluster) partners(home protocol.Handler, request *wire.Request) (servers []protocol.Server) {
	shares := request.GetMvtlJoint().GetShares()
	if request.Partition == wire.ToNode || len(shares) > 1 && (c.Apart || home != c.Leaders[request.Partition].Server) {
		return nil
	}
	for _, share := range shares {
		server := c.Leaders[share.Partition].Server
		if int32(share.Partition) == request.Partition {
			server = home.(protocol.Server)
		}
		servers = append(servers, server)
	}
	return servers
}

func copyOf[M any, P interface {
	*M
	wire.Message
}](m P) P {
	other := P(new(M))
	if err := other.UnmarshalVT(wire.Append(nil, m, m.SizeVT())); err != nil {
		panic(fmt.Sprint("sim: a message does not survive its encoding: ", err))
	}
	return other
}

// Key returns a key that begins with name, and is in the given partition.
func (c *Cluster) Key(name string, partition int) []byte {
	key := []byte(name)
	for wire.PartitionOf(key, len(c.Leaders)) != partition {
		key = append(key, '.')
	}
	return key
}
