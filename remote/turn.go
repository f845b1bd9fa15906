package remote

// A call's side of [protocol.Turns].

import (
	"context"
	"maps"
	"slices"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A call takes turns after turnAfter conflicts in a row. With every turnFor it goes
// to the back, so that one which cannot commit does not hold up the others for ever.
const turnAfter, turnFor = 2, 12

// A turn has the keys that a call's attempts have used. They add up, so a
// block that picks its keys by what it reads comes to have all that it needs.
type turn struct {
	client *protocol.Client
	caller wire.ID
	keys   map[int]map[uint64]bool // by partition and hash: whether it is written
	size   int
}

// lost notes that an attempt has ended in the last of that many conflicts in a row.
func (t *turn) lost(a *attempt, id wire.ID, conflicts int) {
	if conflicts < turnAfter {
		return
	}
	if conflicts%turnFor == 0 || t.size > wire.MaxReads {
		t.end()
		t.caller = id
	}
	if ranked, ok := a.remote.(interface{ Critical() bool }); ok && ranked.Critical() && t.caller.Born > 0 {
		t.end()
		t.caller.Born -= wire.MaxStamp // older than any normal call
	}
	if t.keys == nil {
		t.keys = map[int]map[uint64]bool{}
	}
	use := func(key []byte, write bool) {
		partition, _ := a.remote.Watch(key, nil)
		if t.keys[partition] == nil {
			t.keys[partition] = map[uint64]bool{}
		}
		written, known := t.keys[partition][wire.Hash(key)]
		if t.keys[partition][wire.Hash(key)] = write || written; !known {
			t.size++
		}
	}
	for key := range a.reads {
		use([]byte(key), false)
	}
	for _, key := range a.order {
		use([]byte(key), true)
	}
}

// await waits at one partition at a time, so that a waiting call counts as one
// request. The attempt can do without a turn that was lost or refused.
func (t *turn) await(ctx context.Context, attempt wire.ID) error {
	if t.keys == nil {
		return nil
	}
	for _, partition := range slices.Sorted(maps.Keys(t.keys)) {
		m := &wire.Turn{Age: t.caller.Born}
		for hash, written := range t.keys[partition] {
			if written {
				m.Writes = append(m.Writes, hash)
			} else {
				m.Reads = append(m.Reads, hash)
			}
		}
		_, err := t.client.First(ctx, &link.Call{Partition: partition, Request: attempt.Request(&wire.Request_Turn{Turn: m})})
		if err != nil && link.Code(err) == wire.Code_OK {
			return err
		}
	}
	return nil
}

// end lets the next call go. It is no one-way request, since a node that has
// no turns would hang up on one.
func (t *turn) end() {
	for partition := range t.keys {
		request := wire.ID{Client: t.caller.Client}.Request(&wire.Request_Turn{Turn: &wire.Turn{Age: t.caller.Born}})
		t.client.Start(&link.Call{Partition: partition, Request: request, Done: func(*link.Call) {}})
	}
	t.keys, t.size = nil, 0
}
