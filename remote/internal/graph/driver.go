package graph

// The client executes a transaction and submits it. It has no part in the decision.

import (
	"context"
	"sync/atomic"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type driver struct{ *protocol.Client }

func (d driver) Begin(ctx context.Context, b protocol.Begin) (protocol.Attempt, error) {
	return &attempt{driver: d, ctx: ctx, id: b.ID, shares: map[int]*wire.GraphSubmit{}, settled: true}, b.NoPolicy("graph")
}

// Learn has nothing to do, since reads wait for the writes that were delivered.
func (driver) Learn(*wire.Verdict) {}

type attempt struct {
	driver
	ctx    context.Context
	id     wire.ID
	shares map[int]*wire.GraphSubmit

	replies int
	settled bool
}

func (a *attempt) share(partition int) *wire.GraphSubmit {
	if a.shares[partition] == nil {
		a.shares[partition] = new(wire.GraphSubmit)
	}
	return a.shares[partition]
}

func (a *attempt) Read(keys [][]byte) ([]*wire.Item, error) {
	items, err := a.ReadAll(a.ctx, keys, func(page [][]byte) wire.Op {
		return &wire.Request_GraphRead{GraphRead: &wire.GraphRead{Reads: page}}
	}, func(reply *wire.Reply) []*wire.Item {
		a.replies, a.settled = a.replies+1, a.settled && reply.GetGraphItems().GetSettled()
		return reply.GetGraphItems().GetItems()
	})
	if err != nil {
		return nil, err
	}
	for i, key := range keys {
		m := a.share(wire.PartitionOf(key, a.Partitions()))
		m.Reads, m.Stamps = append(m.Reads, key), append(m.Stamps, items[i].Stamp)
	}
	return items, nil
}

func (a *attempt) Commit(changes []*wire.Change) error {
	if len(changes) == 0 {
		return a.certifyReads()
	}
	byPartition, home := protocol.SplitChanges(changes, a.Partitions())
	for partition, changes := range byPartition {
		a.share(partition).Changes = changes
	}
	partitions := []uint32{uint32(home)}
	for partition := range a.shares {
		if partition != home {
			partitions = append(partitions, uint32(partition))
		}
	}
	submit := func(partition int) *wire.Request {
		a.shares[partition].Partitions = partitions
		return a.id.Request(&wire.Request_GraphSubmit{GraphSubmit: a.shares[partition]})
	}
	if a.ctx.Err() != nil {
		return a.ctx.Err()
	}
	// If one of these is lost or refused, the verdict at the home is to abort.
	var refusal atomic.Pointer[wire.Reply]
	heed := func(call *link.Call) {
		if a.Heed(call); call.Reply.Code == wire.Code_REFUSED {
			refusal.Store(call.Reply)
		}
	}
	for _, partition := range partitions[1:] {
		call := &link.Call{Partition: int(partition), Request: submit(int(partition)), Done: heed}
		a.Start(call)
		defer a.Cancel(call)
	}
	_, err := a.Propose(a.ctx, home, submit(home))
	if reply := refusal.Load(); reply != nil && link.Code(err) == wire.Code_CONFLICT {
		return link.Failure(reply) // a rerun would be refused too
	}
	return err
}

// certifyReads takes the paper's shortcut only if one partition gave all the
// values at one instant, with no write of them undecided.
func (a *attempt) certifyReads() error {
	if a.replies <= 1 && a.settled {
		return nil
	}
	var calls []*link.Call
	for partition, m := range a.shares {
		for reads, stamps := m.Reads, m.Stamps; len(reads) > 0; {
			n := wire.Fit(reads)
			page := &wire.Request_GraphSubmit{GraphSubmit: &wire.GraphSubmit{Reads: reads[:n], Stamps: stamps[:n]}}
			calls, reads, stamps = append(calls, &link.Call{Partition: partition, Request: a.id.Request(page)}), reads[n:], stamps[n:]
		}
	}
	return a.Round(a.ctx, calls...)
}

func (a *attempt) Watch(key []byte, read *wire.Item) (int, int64) {
	return wire.PartitionOf(key, a.Partitions()), read.Watched()
}

func (*attempt) WillWrite([]byte) error { return nil }
func (*attempt) Abort()                 {}
