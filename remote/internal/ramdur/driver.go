package ramdur

// Algorithm 1, the client.

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

type driver struct {
	*protocol.Client
	seen   atomic.Int64 // the latest snapshot that the client has read or made
	joined atomic.Bool  // seen covers all that had committed when the client began
}

func newDriver(c *protocol.Client) protocol.Driver { return &driver{Client: c} }

func (d *driver) Begin(ctx context.Context, b protocol.Begin) (protocol.Attempt, error) {
	if err := b.NoPolicy("ram-dur"); err != nil {
		return nil, err
	}
	if !d.joined.Load() {
		reply, err := d.Ask(ctx, corePartition, &wire.Request{Op: &wire.Request_DurFollow{DurFollow: &wire.DurFollow{After: -1}}})
		if err != nil {
			return nil, err
		}
		protocol.Raise(&d.seen, reply.GetDurLog().GetAfter())
		d.joined.Store(true)
	}
	protocol.Raise(&d.seen, b.Previous.GetAfter())
	a := &attempt{driver: d, ctx: ctx, id: b.ID, snapshot: d.seen.Load()}
	if b.Previous.GetCode() == wire.Code_LOST {
		a.salt = byte(b.Conflicts) // the last vnode may be cut off from the log
	}
	return a, nil
}

func (d *driver) Learn(verdict *wire.Verdict) {
	for _, snapshot := range verdict.GetStamp() {
		protocol.Raise(&d.seen, snapshot)
	}
}

type attempt struct {
	*driver
	ctx      context.Context
	id       wire.ID
	vnode    string // empty until the first read
	snapshot int64  // until then, the oldest that will do
	reads    []uint64
	salt     byte
}

// choose picks a vnode by rendezvous hashing of the first key. Transactions that
// begin alike then share a cache, and a new node takes an equal part of them.
func (a *attempt) choose(key []byte) string {
	return a.Best(func(node string) uint64 { return wire.Hash(append(append([]byte(node), a.salt), key...)) })
}

func (a *attempt) Read(keys [][]byte) ([]*wire.Item, error) {
	items := make([]*wire.Item, 0, len(keys))
	for left := keys; len(left) > 0; left = keys[len(items):] {
		m := &wire.DurRead{Reads: left[:wire.Fit(left)], Snapshot: a.snapshot, First: a.vnode == ""}
		if m.First {
			a.vnode = a.choose(left[0])
		}
		reply, err := a.First(a.ctx, &link.Call{Node: a.vnode, Request: &wire.Request{Op: &wire.Request_DurRead{DurRead: m}}})
		if err != nil {
			return nil, err
		}
		result := reply.GetDurItems()
		if n := len(result.GetItems()); n == 0 || n > len(left) {
			return nil, errors.New("a node answered a read with the wrong number of values")
		}
		items, a.snapshot = append(items, result.Items...), result.Snapshot
	}
	for _, key := range keys {
		a.reads = append(a.reads, wire.Hash(key))
	}
	return items, nil
}

func (a *attempt) Commit(changes []*wire.Change) error {
	if protocol.Raise(&a.seen, a.snapshot); len(changes) == 0 {
		return nil
	}
	m := &wire.DurCommit{Snapshot: a.snapshot, ReadHashes: a.reads, Changes: changes}
	verdict, err := a.Propose(a.ctx, corePartition, a.id.Request(&wire.Request_DurCommit{DurCommit: m}))
	a.Learn(verdict)
	return err
}

func (a *attempt) Watch([]byte, *wire.Item) (int, int64) { return corePartition, a.snapshot }

func (*attempt) WillWrite([]byte) error { return nil }
func (*attempt) Abort()                 {}
