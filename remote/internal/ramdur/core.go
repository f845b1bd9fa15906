package ramdur

// The core server. It certifies a transaction before it appends it, so the log
// has only commits and the vnodes have nothing to certify.

import (
	"container/list"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/remote/internal/commitment"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const counterMark protocol.Mark = "counter"

// maxLogBytes bounds what is kept for a vnode that has fallen behind.
const maxLogBytes = 64 << 20

type core struct {
	p        protocol.Partition
	objects  *commitment.Objects
	watchers protocol.Watchers
	turns    *protocol.Turns
	window   window

	// A term skips ahead to the time. Should etcd have been restored from a snapshot,
	// clients and vnodes know of later commits, whose numbers must not be used again.
	skipFrom, skipTo int64

	certified int64 // SC
	durable   int64
	logEnd    *atomic.Int64 // tells this node's vnode of durable

	log       []logged // ends at durable
	logBytes  int
	deleted   map[string]int64 // the keys that the log deletes, and where it last does
	followers []*protocol.Call

	unread list.List // of *durableRead
	gets   int       // that are out

	conflicts, durableReads int64
}

type logged struct {
	*wire.DurEntry
	weight int
	at     time.Time
}

func openCore(p protocol.Partition, logEnd *atomic.Int64) (*core, error) {
	c := &core{p: p, turns: protocol.NewTurns(p), logEnd: logEnd, deleted: map[string]int64{}}
	var errs [2]error
	c.objects, errs[0] = commitment.Load(p, func(wire.ID) bool { return true })
	c.durable, errs[1] = counterMark.Load(p)
	c.skipFrom, c.skipTo = c.durable, max(c.durable, p.Now().UnixMicro())
	c.certified, c.window = c.skipTo, window{size: p.Settings().CertificationWindow, start: c.skipTo}
	protocol.Raise(logEnd, c.durable)
	p.Write([]*wire.Change{counterMark.Put(c.skipTo)}, func() { c.advance(c.skipTo) })
	return c, errors.Join(errs[:]...)
}

func (c *core) logStart() int64 { return c.durable - int64(len(c.log)) }

func (c *core) handle(call *protocol.Call) bool {
	switch op := call.Op.(type) {
	case *wire.Request_DurCommit:
		c.commit(call, op.DurCommit)
	case *wire.Request_DurFollow:
		if op.DurFollow.After < 0 && !c.p.Leased() {
			c.p.Write(nil, func() { c.follow(call) }) // or a later leader's log might end later
		} else {
			c.follow(call)
		}
	case *wire.Request_DurFetchDurable:
		c.fetch(call, op.DurFetchDurable)
	case *wire.Request_Turn:
		c.turns.Handle(call)
	case *wire.Request_Watch:
		c.watch(call, op.Watch)
	default:
		return c.objects.Handle(call)
	}
	return true
}

// certify returns the commit that a transaction must see before it can pass,
// and why; or nil.
func (c *core) certify(snapshot int64, reads []uint64) (int64, *wire.Reply) {
	switch {
	case len(reads) == 0:
	case snapshot > c.durable:
		return 0, wire.Fail(wire.Code_CONFLICT, "its snapshot is from a later leader")
	case snapshot < c.window.start:
		return 0, wire.Fail(wire.Code_CONFLICT, "its snapshot is older than the certification window")
	default:
		if other := c.window.conflict(snapshot, reads); other != 0 {
			return other, wire.Fail(wire.Code_CONFLICT, "another transaction has written what it read")
		}
	}
	return 0, nil
}

// replyAfter answers once a commit is durable, and so can be read.
func (c *core) replyAfter(commit int64, call *protocol.Call, reply *wire.Reply) {
	answer := func() {
		reply.After = c.durable
		call.Reply(reply)
	}
	if commit <= c.durable {
		answer()
	} else {
		c.p.Write(nil, answer)
	}
}

func (c *core) commit(call *protocol.Call, m *wire.DurCommit) {
	if refusal := c.objects.Admit(call.ID()); refusal != nil {
		call.Reply(refusal)
		return
	}
	other, refusal := c.certify(m.Snapshot, m.ReadHashes)
	if refusal == nil {
		refusal = c.turns.Hinders(call.ID(), nil, m.Changes)
	}
	if refusal != nil {
		c.conflicts++
		c.replyAfter(other, call, refusal)
		return
	}
	c.certified++
	records, hashes := make([]*wire.Change, 0, len(m.Changes)+2), make([]uint64, len(m.Changes))
	for i, change := range m.Changes {
		records, hashes[i] = append(records, protocol.ReplaceValue(change.Key, change.Item(c.certified))), wire.Hash(change.Key)
		if change.Delete {
			// Now, since a read of the durable copy may miss the key before deliver runs.
			c.deleted[string(change.Key)] = c.certified
		}
	}
	c.window.add(hashes)
	decision := &wire.Decision{Verdict: &wire.Verdict{Committed: true, Stamp: []int64{c.certified}}, Claimed: true}
	c.objects.Decide(call.ID(), decision, append(records, counterMark.Put(c.certified)), func() { c.deliver(m.Changes) })
	c.objects.Await(call)
}

func (c *core) deliver(changes []*wire.Change) {
	entry := logged{DurEntry: &wire.DurEntry{Changes: changes}, weight: wire.Weight(0, 0), at: c.p.Now()}
	for _, change := range changes {
		entry.weight += wire.Weight(len(change.Key), len(change.Value))
		c.watchers.Wake(change.Key, func([]byte) *wire.Reply { return &wire.Reply{After: c.durable + 1} })
	}
	c.log, c.logBytes = append(c.log, entry), c.logBytes+entry.weight
	c.advance(c.durable + 1)
}

func (c *core) advance(durable int64) {
	c.durable = durable
	protocol.Raise(c.logEnd, c.durable)
	followers := c.followers
	c.followers = nil
	for _, call := range followers {
		c.follow(call)
	}
}

func (c *core) follow(call *protocol.Call) {
	after := call.GetDurFollow().After
	if after >= c.durable {
		c.followers = append(c.followers, call)
		call.OnCancel = func() {
			c.followers = slices.DeleteFunc(c.followers, func(other *protocol.Call) bool { return other == call })
		}
		return
	}
	page := &wire.DurLog{After: c.durable}
	reply := &wire.Reply{Result: &wire.Reply_DurLog{DurLog: page}}
	if after == c.skipFrom && c.logStart() == c.skipTo {
		after, reply.After = c.skipTo, c.skipFrom // it has missed nothing
	}
	if after >= c.logStart() {
		page.After = after
		for rest, weight := c.log[after-c.logStart():], 0; len(rest) > 0 && weight < wire.PageSize; rest = rest[1:] {
			page.Entries, weight = append(page.Entries, rest[0].DurEntry), weight+rest[0].weight
		}
	}
	call.Reply(reply)
}

// watch certifies the reads, and waits for a commit that would fail them.
func (c *core) watch(call *protocol.Call, m *wire.Watch) {
	hashes := make([]uint64, len(m.Keys))
	for i, key := range m.Keys {
		hashes[i] = wire.Hash(key)
	}
	if len(m.Stamps) > 0 {
		if other, refusal := c.certify(m.Stamps[0], hashes); refusal != nil {
			c.replyAfter(other, call, new(wire.Reply))
			return
		}
	}
	c.watchers.Add(call)
}

func (c *core) tick() {
	c.objects.Tick()
	c.turns.Tick()
	then := c.p.Now().Add(-c.p.Settings().Retention())
	for len(c.log) > 0 && (c.logBytes > maxLogBytes || c.log[0].at.Before(then)) {
		for _, change := range c.log[0].Changes {
			if change.Delete && c.deleted[string(change.Key)] == c.logStart()+1 {
				delete(c.deleted, string(change.Key))
			}
		}
		c.logBytes -= c.log[0].weight
		c.log[0], c.log = logged{}, c.log[1:]
	}
}

func (c *core) figures(figures map[string]int64) {
	c.objects.Figures(figures)
	figures["log_entries"] = int64(len(c.log))
	figures["turns"] = int64(c.turns.Len())
	figures["watched_keys"] = int64(c.watchers.Len())
	figures["conflicts_total"] = c.conflicts
	figures["durable_reads_total"] = c.durableReads
}
