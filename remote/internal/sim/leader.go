package sim

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type host struct {
	c    *Cluster
	node int
}

func (h host) Partitions() int             { return len(h.c.Leaders) }
func (h host) Settings() protocol.Settings { return h.c.Settings }
func (h host) Now() time.Time              { return h.c.Clock }

func (h host) Call(partition int, request *wire.Request, done func(*wire.Reply)) (cancel func()) {
	c, wanted := h.c, true
	var send func()
	forget := func() {}
	send = func() {
		c.events = append(c.events, &Event{Node: partition, Request: request, run: func() {
			l, retry := c.Leaders[partition], &send
			l.unanswered = append(l.unanswered, retry)
			forget = c.deliver(l.Server, partition, new(Session), request, func(reply *wire.Reply) {
				l.unanswered = slices.DeleteFunc(l.unanswered, func(other *func()) bool { return other == retry })
				c.events = append(c.events, &Event{Node: h.node, Request: request, Reply: true, run: func() {
					if wanted {
						wanted = false
						done(reply)
					}
				}})
			})
		}})
	}
	send()
	return func() {
		wanted = false
		c.events = append(c.events, &Event{Node: partition, Request: request, run: func() { forget() }})
	}
}

// A Leader is one term of a partition. It is a [protocol.Partition].
type Leader struct {
	host
	Server  protocol.Server
	Records map[string][]byte

	deposed, dead bool
	unanswered    []*func() // how to ask again
}

func (c *Cluster) open(partition int, records map[string][]byte) {
	l := &Leader{host: host{c, partition}, Records: records}
	c.Leaders[partition] = l
	var err error
	if l.Server, err = c.Services[partition].Open(l); err != nil {
		panic(err)
	}
}

// Depose gives a partition a new leader. The old one has not noticed: it goes on
// answering, but none of its writes becomes durable.
func (c *Cluster) Depose(partition int) (old *Leader) {
	old = c.Leaders[partition]
	old.deposed = true
	for _, askAgain := range old.unanswered {
		(*askAgain)()
	}
	c.open(partition, maps.Clone(old.Records))
	return old
}

// Crash gives a partition a new leader, and loses all that was not durable.
func (c *Cluster) Crash(partition int) {
	c.Leaders[partition].dead = true
	c.Leaders[partition].Server.Close()
	c.Depose(partition)
}

// Send hands a request to l, and has no event happen.
func (l *Leader) Send(from protocol.Session, request *wire.Request) *Call {
	call := new(Call)
	call.Cancel = l.c.deliver(l.Server, l.node, from, request, func(r *wire.Reply) { call.Reply = r })
	return call
}

// Index returns the partition.
func (l *Leader) Index() int { return l.node }

// Leased is true, even if l has been deposed.
func (*Leader) Leased() bool { return true }

// Call queues a request.
func (l *Leader) Call(partition int, request *wire.Request, done func(*wire.Reply)) func() {
	return l.host.Call(partition, request, func(reply *wire.Reply) {
		if !l.dead {
			done(reply)
		}
	})
}

// Write queues a write.
func (l *Leader) Write(changes []*wire.Change, done func()) {
	l.WriteJointly([]protocol.Part{{Partition: l, Changes: changes, Done: done}})
}

// WriteJointly queues a write. If it fails, those of its leaders that are still
// in office crash.
func (l *Leader) WriteJointly(parts []protocol.Part) {
	writers := make([]*Leader, len(parts))
	for i, part := range parts {
		writers[i] = part.Partition.(*Leader)
	}
	l.c.events = append(l.c.events, &Event{Node: l.node, writers: writers, run: func() {
		if slices.ContainsFunc(writers, func(w *Leader) bool { return w.deposed }) {
			for _, w := range writers {
				if !w.deposed {
					l.c.Crash(w.node)
				}
			}
			return
		}
		for i, part := range parts {
			for _, c := range part.Changes {
				if writers[i].Records[string(c.Key)] = c.Value; c.Delete {
					delete(writers[i].Records, string(c.Key))
				}
			}
		}
		for _, part := range parts {
			if part.Done != nil {
				part.Done()
			}
		}
	}})
}

// WriteLater is Write.
func (l *Leader) WriteLater(changes []*wire.Change, done func()) { l.Write(changes, done) }

// Get reads after the writes that are queued.
func (l *Leader) Get(keys []string, done func([][]byte) error) {
	l.Write(nil, func() {
		values := make([][]byte, len(keys))
		for i, key := range keys {
			values[i] = l.Records[key]
		}
		if err := done(values); err != nil {
			panic(err)
		}
	})
}

// Scan visits the durable records of a class.
func (l *Leader) Scan(class string, visit func(string, []byte) error) error {
	for _, key := range slices.Sorted(maps.Keys(l.Records)) {
		if rest, found := strings.CutPrefix(key, class); found {
			if err := visit(rest, l.Records[key]); err != nil {
				return err
			}
		}
	}
	return nil
}

// Sleep moves the clock on.
func (l *Leader) Sleep(d time.Duration) { l.c.Clock = l.c.Clock.Add(max(d, 0)) }

// Count returns the number of durable records of a class.
func (l *Leader) Count(class string) (n int) {
	for key := range l.Records {
		if strings.HasPrefix(key, class) {
			n++
		}
	}
	return n
}
