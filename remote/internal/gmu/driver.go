package gmu

// Algorithms 1 and 3: the client runs the transaction and coordinates its commit.

import (
	"context"
	"slices"
	"sync"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type driver struct {
	*protocol.Client
	mu   sync.Mutex
	seen vector // covers all that the client has read and committed
}

func newDriver(c *protocol.Client) protocol.Driver {
	return &driver{Client: c, seen: make(vector, c.Partitions())}
}

func (d *driver) see(clock vector) vector {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.seen.merge(clock)
	return slices.Clone(d.seen)
}

func (d *driver) Learn(verdict *wire.Verdict) { d.see(verdict.Stamp) }

func (d *driver) Begin(ctx context.Context, b protocol.Begin) (protocol.Attempt, error) {
	view := &wire.GmuView{Clock: d.see(b.Previous.GetGmuClock().GetClock()), HasRead: make([]bool, d.Partitions())}
	return &attempt{driver: d, ctx: ctx, id: b.ID, readOnly: b.ReadOnly, view: view}, b.NoPolicy("gmu")
}

type attempt struct {
	*driver
	ctx      context.Context
	id       wire.ID
	readOnly bool
	view     *wire.GmuView
	reads    [][]byte

	writes, superseded bool
}

// Read goes to one partition at a time, since each may move the snapshot.
func (a *attempt) Read(keys [][]byte) ([]*wire.Item, error) {
	reading := protocol.NewReading(keys, a.Partitions())
	for len(reading.Shares) > 0 {
		share := reading.Shares[0]
		m := &wire.GmuRead{View: a.view, Reads: share.Next(), MayWrite: !a.readOnly}
		reply, err := a.Ask(a.ctx, share.Partition, &wire.Request{Op: &wire.Request_GmuRead{GmuRead: m}})
		if err != nil {
			return nil, err
		}
		result := reply.GetGmuReadReturn()
		if err := reading.Fill(share, result.GetItems()); err != nil {
			return nil, err
		}
		vector(a.view.Clock).merge(result.Clock)
		a.view.HasRead[share.Partition], a.superseded = true, a.superseded || result.Superseded
	}
	if !a.readOnly {
		a.reads = append(a.reads, keys...)
	}
	return reading.Items, a.doomed()
}

func (a *attempt) WillWrite([]byte) error {
	a.writes = true
	return a.doomed()
}

// doomed is lines 14 and 15.
func (a *attempt) doomed() error {
	if a.writes && a.superseded {
		return protocol.Conflict("it writes, and another transaction has written what it read")
	}
	return nil
}

func (a *attempt) Commit(changes []*wire.Change) error {
	if len(changes) == 0 {
		a.see(a.view.Clock)
		return nil
	}
	byPartition, home := protocol.SplitChanges(changes, a.Partitions())
	prepares := map[int]*wire.GmuPrepare{}
	at := func(partition int) *wire.GmuPrepare {
		if prepares[partition] == nil {
			prepares[partition] = &wire.GmuPrepare{View: a.view, Changes: byPartition[partition], Home: uint32(home)}
		}
		return prepares[partition]
	}
	for _, key := range a.reads {
		m := at(wire.PartitionOf(key, a.Partitions()))
		m.Reads = append(m.Reads, key)
	}
	var written []int
	for partition := range byPartition {
		at(partition)
		written = append(written, partition)
	}

	var (
		verdict *wire.Verdict
		err     error
	)
	if len(prepares) == 1 {
		prepares[home].Alone = true
		verdict, err = a.Propose(a.ctx, home, a.id.Request(&wire.Request_GmuPrepare{GmuPrepare: prepares[home]}))
	} else {
		verdict, err = a.twoPhases(prepares, home, written)
	}
	a.see(verdict.GetStamp())
	return err
}

func (a *attempt) twoPhases(prepares map[int]*wire.GmuPrepare, home int, written []int) (verdict *wire.Verdict, err error) {
	decide := &wire.GmuDecide{Clock: slices.Clone(a.view.Clock)}
	var calls []*link.Call
	for partition, m := range prepares {
		calls = append(calls, &link.Call{Partition: partition, Request: a.id.Request(&wire.Request_GmuPrepare{GmuPrepare: m})})
		if partition != home {
			decide.Participants = append(decide.Participants, uint32(partition))
		}
	}
	if err = a.Round(a.ctx, calls...); err == nil {
		for _, call := range calls {
			vector(decide.Clock).merge(call.Reply.GetGmuClock().GetClock())
		}
		vector(decide.Clock).final(written...)
		verdict, err = a.Propose(a.ctx, home, a.id.Request(&wire.Request_GmuDecide{GmuDecide: decide}))
	}
	if err != nil && !protocol.IsUnknown(err) {
		for partition := range prepares {
			a.Post(partition, a.id.Request(&wire.Request_GmuDecide{GmuDecide: new(wire.GmuDecide)}), true)
		}
	}
	return verdict, err
}

// Abort has nothing to release: locks are taken only by Commit.
func (*attempt) Abort() {}

func (a *attempt) Watch(key []byte, read *wire.Item) (int, int64) {
	return wire.PartitionOf(key, a.Partitions()), read.Watched()
}
