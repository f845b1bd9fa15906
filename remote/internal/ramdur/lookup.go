package ramdur

// Algorithm 3's lookup (lines 20 to 27), and §4.3's way round a dead owner.

import (
	"slices"
	"time"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// An owner that takes ownerTimeout to answer is passed over for suspectFor.
const (
	ownerTimeout = 250 * time.Millisecond
	suspectFor   = time.Second
)

// maxMisses bounds the remote reads of one request, and so what it can hold.
const maxMisses = 256

// durableCopy stands in for an owner.
const durableCopy = -1

// A lookup is a read, by a client or by another node.
type lookup struct {
	call     *protocol.Call
	keys     [][]byte
	snapshot int64
	first    bool // any later snapshot will do
	asOwner  bool
	since    time.Time
	result   func([]*wire.Item) *wire.Reply

	items     []*wire.Item
	out       []*fetch
	abandoned bool
}

// A fetch is a remote read of some of a lookup's keys.
type fetch struct {
	*lookup
	source int
	places []int
	gaps   int
	sent   time.Time
	cancel func()
}

// lookup answers a call with the versions of its first keys, at least one.
func (v *vnode) lookup(l *lookup) {
	if l.first {
		l.snapshot = v.delivered
	}
	var (
		missing map[int][]int
		misses  int
		budget  wire.Budget
	)
	for i, key := range l.keys {
		it, _ := v.cache.retrieve(key, l.snapshot)
		if l.items = append(l.items, it); it != nil {
			if !budget.Spend(it) {
				break
			}
			continue
		}
		source := v.owner(key)
		if _, suspect := v.suspects[source]; l.asOwner || v.owned[source] || suspect {
			source = durableCopy
		}
		if missing == nil {
			missing = map[int][]int{}
		}
		missing[source] = append(missing[source], i)
		if misses++; misses == maxMisses {
			break
		}
	}
	v.remoteReads += int64(misses)
	for source, places := range missing {
		v.send(&fetch{lookup: l, source: source, places: places})
	}
	l.finish()
}

func (l *lookup) finish() {
	if len(l.out) > 0 {
		return
	}
	n := 0
	for budget, room := wire.Budget(0), true; room && n < len(l.items) && l.items[n] != nil; n++ {
		room = budget.Spend(l.items[n])
	}
	l.call.Reply(l.result(l.items[:n]))
}

// abandon takes back the remote reads of a lookup whose caller has given up.
func (v *vnode) abandon(l *lookup) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for l.abandoned = true; len(l.out) > 0; v.retire(l.out[0]) {
		l.out[0].cancel()
	}
}

func (v *vnode) send(f *fetch) {
	m := &wire.DurFetch{Snapshot: f.snapshot, Delivered: v.delivered}
	for _, i := range f.places {
		m.Reads = append(m.Reads, f.keys[i])
		v.cache.asking[string(f.keys[i])]++
	}
	partition, request := f.source, &wire.Request{Op: &wire.Request_DurFetch{DurFetch: m}}
	if f.source == durableCopy {
		partition, request.Op = corePartition, &wire.Request_DurFetchDurable{DurFetchDurable: m}
	}
	f.out = append(f.out, f)
	f.gaps, f.sent, v.fetches[f] = v.gaps, v.host.Now(), struct{}{}
	f.cancel = v.host.Call(partition, request, func(reply *wire.Reply) {
		v.mu.Lock()
		defer v.mu.Unlock()
		if _, out := v.fetches[f]; out {
			v.receive(f, reply)
		}
	})
}

func (v *vnode) receive(f *fetch, reply *wire.Reply) {
	fetched, now := reply.GetDurFetched(), v.host.Now()
	for n := range min(len(fetched.GetItems()), len(fetched.GetCacheable()), len(f.places)) {
		i := f.places[n]
		// Across a gap in the log, Rule 2 has not been kept.
		if f.items[i] = fetched.Items[n]; fetched.Cacheable[n] && f.gaps == v.gaps {
			v.cache.storeOldest(f.keys[i], f.items[i], now)
		}
	}
	if reply.Code != wire.Code_OK {
		f.call.Reply(&wire.Reply{Code: reply.Code, Detail: reply.Detail, After: reply.After})
	}
	v.retire(f)
	f.finish()
	v.cache.shrink(now)
}

func (v *vnode) retire(f *fetch) {
	f.out = slices.DeleteFunc(f.out, func(other *fetch) bool { return other == f })
	delete(v.fetches, f)
	for _, i := range f.places {
		key := string(f.keys[i])
		if v.cache.asking[key]--; v.cache.asking[key] == 0 {
			delete(v.cache.asking, key)
		}
	}
}

func (v *vnode) suspectOwners(now time.Time) {
	for owner, since := range v.suspects {
		if now.Sub(since) > suspectFor {
			delete(v.suspects, owner)
		}
	}
	for f := range v.fetches {
		if f.source != durableCopy && now.Sub(f.sent) > ownerTimeout {
			v.suspects[f.source] = now
			f.cancel()
			v.retire(f)
			v.send(&fetch{lookup: f.lookup, source: durableCopy, places: f.places})
		}
	}
}
