package ramdur

// Algorithm 3: a vnode delivers the log, and answers reads.

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// lagTimeout is how long a read waits for the log, before it is sent elsewhere.
const lagTimeout = time.Second

type vnode struct {
	host   protocol.Host
	rules  rules
	logEnd atomic.Int64 // as a core on this node last knew it

	mu        sync.Mutex
	delivered int64 // SC, or -1 before the log has been found
	gaps      int   // how often it has skipped part of the log
	owned     []bool
	cache     cache
	waiting   []*lookup // for their snapshots to be delivered

	fetches  map[*fetch]struct{} // that are out
	suspects map[int]time.Time   // owners that failed to answer, and when

	reads, remoteReads int64
}

func newVnode(h protocol.Host, r rules) *vnode {
	v := &vnode{
		host: h, rules: r, delivered: -1, owned: make([]bool, h.Partitions()),
		fetches: map[*fetch]struct{}{}, suspects: map[int]time.Time{},
	}
	v.cache.limit, v.cache.collect, v.cache.owns = h.Settings().CacheBytes, r.collect, func(key string) bool { return v.owns([]byte(key)) }
	v.cache.entries, v.cache.asking = map[string]*entry{}, map[string]int{}
	v.follow()
	return v
}

func (v *vnode) owner(key []byte) int { return wire.PartitionOf(key, len(v.owned)) }
func (v *vnode) owns(key []byte) bool { return v.owned[v.owner(key)] }

func (v *vnode) own(partition int, owned bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.owned[partition] = owned
	v.cache.refile()
}

func (v *vnode) follow() {
	request := &wire.Request{Op: &wire.Request_DurFollow{DurFollow: &wire.DurFollow{After: v.delivered}}}
	v.host.Call(corePartition, request, func(reply *wire.Reply) {
		v.mu.Lock()
		defer v.mu.Unlock()
		if log := reply.GetDurLog(); log != nil {
			if reply.After != 0 && reply.After == v.delivered { // the core has only skipped numbers
				v.delivered = log.After
			}
			v.deliver(log)
		}
		v.follow()
	})
}

// deliver is lines 8 to 12.
func (v *vnode) deliver(log *wire.DurLog) {
	if log.After != v.delivered {
		v.delivered = log.After
		v.gaps++
		v.cache.clear()
	}
	now := v.host.Now()
	for _, entry := range log.Entries {
		v.delivered++
		for _, c := range entry.Changes {
			if v.rules.mustKeep(v.owns(c.Key), v.cache.entries[string(c.Key)] != nil, v.cache.asking[string(c.Key)] > 0) {
				v.cache.storeNewest(c.Key, c.Item(v.delivered), now)
			}
		}
	}
	v.cache.shrink(now)
	waiting := v.waiting
	v.waiting = nil
	for _, l := range waiting {
		v.whenDelivered(l)
	}
}

func (v *vnode) begin(l *lookup) {
	v.mu.Lock()
	defer v.mu.Unlock()
	l.since, l.call.OnCancel = v.host.Now(), func() { v.abandon(l) }
	v.whenDelivered(l)
}

func (v *vnode) whenDelivered(l *lookup) {
	switch {
	case l.abandoned:
	case v.rules.mayAnswer(v.delivered, l.snapshot):
		v.lookup(l)
	default:
		v.waiting = append(v.waiting, l)
	}
}

// Handle is lines 4 to 7.
func (v *vnode) Handle(call *protocol.Call) bool {
	m := call.GetDurRead()
	if m == nil {
		return false
	}
	l := &lookup{call: call, keys: m.Reads, snapshot: m.Snapshot, first: m.First}
	if m.First {
		l.snapshot = max(l.snapshot, v.logEnd.Load())
	}
	l.result = func(items []*wire.Item) *wire.Reply {
		v.reads += int64(len(items))
		return &wire.Reply{Result: &wire.Reply_DurItems{DurItems: &wire.DurItems{Items: items, Snapshot: l.snapshot}}}
	}
	v.begin(l)
	return true
}

// remoteRead is lines 14 to 19.
func (v *vnode) remoteRead(call *protocol.Call, m *wire.DurFetch) {
	v.begin(&lookup{call: call, keys: m.Reads, snapshot: m.Snapshot, asOwner: true, result: func(items []*wire.Item) *wire.Reply {
		result := &wire.DurFetched{Items: items, Cacheable: make([]bool, len(items))}
		for i := range items {
			_, newest := v.cache.retrieve(m.Reads[i], m.Snapshot)
			result.Cacheable[i] = v.rules.cacheable(newest, v.delivered, m.Delivered)
		}
		return &wire.Reply{Result: &wire.Reply_DurFetched{DurFetched: result}}
	}})
}

func (v *vnode) Tick() {
	v.mu.Lock()
	defer v.mu.Unlock()
	now := v.host.Now()
	v.cache.expire(now.Add(-v.host.Settings().Retention()), now)
	v.suspectOwners(now)
	v.waiting = slices.DeleteFunc(v.waiting, func(l *lookup) bool {
		late := now.Sub(l.since) > lagTimeout
		if late {
			l.call.Reply(wire.Fail(wire.Code_LOST, "the node has not had the log up to its snapshot"))
		}
		return late || l.abandoned
	})
}

func (v *vnode) Figures(figures map[string]int64) {
	v.mu.Lock()
	defer v.mu.Unlock()
	figures["cache_bytes"] = v.cache.size
	figures["cached_keys"] = int64(v.cache.cached.Len())
	figures["owned_keys"] = int64(v.cache.owned.Len())
	figures["reads_total"] = v.reads
	figures["remote_reads_total"] = v.remoteReads
}
