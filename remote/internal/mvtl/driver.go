package mvtl

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const (
	// A policy may run this far ahead of the clock, or this many ticks ahead of
	// the floor. A commit waits for the clock to catch up.
	maxLead  = 250 * time.Millisecond
	maxTicks = 1024

	// escalateAfter is the number of conflicts in a row after which a call that
	// names no policy turns to Pessimistic, under which it is sure to commit.
	escalateAfter = 8
)

// defaultPolicy has the paper's interval.
var defaultPolicy = policies.MVTIL(5*time.Millisecond, policies.Early)

type driver struct {
	*protocol.Client
	floor atomic.Int64 // no call of this client that has returned is above it
	hot   hotKeys

	mu       sync.Mutex
	attempts map[wire.ID]*attempt // those that could be wounded
}

func newDriver(c *protocol.Client) protocol.Driver {
	d := &driver{Client: c, attempts: map[wire.ID]*attempt{}}
	c.OnWound(func(id wire.ID) {
		d.mu.Lock()
		a := d.attempts[id]
		d.mu.Unlock()
		if a != nil {
			a.wound()
		}
	})
	return d
}

func (d *driver) Begin(ctx context.Context, b protocol.Begin) (protocol.Attempt, error) {
	now := d.Now()
	// The previous reply's stamp is this call's alone. It may be a little ahead
	// of the clock, and would narrow the others' windows for nothing.
	floor := max(protocol.Advance(&d.floor, now), b.Previous.GetAfter()+1)
	if b.ReadOnly {
		return &view{reader: reader{driver: d, ctx: ctx}, snapshot: floor}, nil
	}
	policy := b.Policy
	if policy == nil {
		if policy = defaultPolicy; b.Conflicts >= escalateAfter {
			policy = policies.Pessimistic()
		}
	}
	a := &attempt{reader: reader{driver: d, ctx: ctx}, id: b.ID, age: b.Age, policy: policy, sites: make([]site, 0, 4)}
	a.first.mayQueue = b.Policy == nil && b.Conflicts < escalateAfter
	a.state = policies.Attempt{Now: clock.Timestamp(now), Floor: clock.Timestamp(floor), Uncertainty: d.MaxSkew(), Conflicts: b.Conflicts}
	plan := policy.Begin(a.state)
	a.limit = max(a.state.Now.Add(maxLead), a.state.Floor+maxTicks)
	a.state.Candidates = a.bound(plan.Candidates.Clip(a.state.Floor, clock.Infinity))
	a.collect = policy.CommitGC(a.state)
	if plan.Critical {
		a.age -= wire.MaxStamp
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.attempts[a.id] = a
	return a, nil
}

// bound drops the timestamps that are too far ahead, but for an endless range
// that begins near enough.
func (a *attempt) bound(s intervals.Set) intervals.Set {
	if s = fewRanges(s); endless(s) && s.At(s.Len()-1).Lo <= a.limit {
		return s
	}
	return s.Clip(clock.Zero, a.limit)
}

// settle returns once every clock within the bound is past ts, so that any call
// which starts later is later in the serial order too. A timestamp further
// ahead than a policy can go comes of a wrong clock, and is not waited for.
func (d *driver) settle(ts int64) {
	for {
		ahead := time.Duration(ts-d.Now()) + d.MaxSkew()
		if ahead < 0 || ahead > 2*maxLead+2*d.MaxSkew() {
			break
		}
		time.Sleep(ahead)
	}
	protocol.Raise(&d.floor, ts)
}

func (d *driver) Learn(verdict *wire.Verdict) {
	for _, ts := range verdict.Stamp {
		d.settle(ts)
	}
}

// A reader is what views and other attempts share.
type reader struct {
	*driver
	ctx    context.Context
	newest int64 // of the versions read; an attempt that writes nothing can be placed just above
}

// items returns the versions in a reply, and notes the newest.
func (r *reader) items(reply *wire.Reply) []*wire.Item {
	items := reply.GetMvtlLocked().GetItems()
	for _, it := range items {
		r.newest = max(r.newest, it.Stamp)
	}
	return items
}

func (r *reader) Watch(key []byte, read *wire.Item) (int, int64) {
	return wire.PartitionOf(key, r.Partitions()), read.Watched()
}

// A view reads at one timestamp. It leaves nothing at a partition to release.
type view struct {
	reader
	snapshot int64
}

func (v *view) Read(keys [][]byte) ([]*wire.Item, error) {
	return v.ReadAll(v.ctx, keys, func(page [][]byte) wire.Op {
		return &wire.Request_MvtlSnapshot{MvtlSnapshot: &wire.MvtlSnapshot{Timestamp: v.snapshot, Reads: page}}
	}, v.items)
}

func (v *view) Commit([]*wire.Change) error {
	v.settle(v.newest)
	return nil
}

func (*view) WillWrite([]byte) error { return nil }
func (*view) Abort()                 {}
