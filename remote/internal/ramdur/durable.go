package ramdur

// Reads of the durable copy, which has only each key's newest version. They queue
// at the core, where one that is given up costs nothing, and share trips to the store.

import (
	"container/list"
	"slices"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// At most maxGets trips are out, and each takes reads until it has getKeys keys.
const maxGets, getKeys = 4, 64

type durableRead struct {
	*wire.DurFetch
	call      *protocol.Call
	place     *list.Element
	cancelled bool
}

func (c *core) fetch(call *protocol.Call, m *wire.DurFetch) {
	if !paperRules.mayAnswer(c.durable, m.Snapshot) {
		call.Reply(wire.Fail(wire.Code_EXPIRED, "its snapshot is from a later leader"))
		return
	}
	r := &durableRead{DurFetch: m, call: call}
	r.place = c.unread.PushBack(r)
	call.OnCancel = func() {
		r.cancelled = true
		c.unread.Remove(r.place)
	}
	c.startGets()
}

func (c *core) startGets() {
	for ; c.gets < maxGets && c.unread.Len() > 0; c.gets++ {
		var (
			reads []*durableRead
			keys  []string
		)
		for len(keys) < getKeys && c.unread.Len() > 0 {
			r := c.unread.Remove(c.unread.Front()).(*durableRead)
			reads = append(reads, r)
			for _, key := range r.Reads {
				keys = append(keys, store.Values+string(key))
			}
		}
		delivered := c.durable
		c.p.Get(keys, func(values [][]byte) error { return c.finishGet(reads, values, delivered) })
	}
}

// finishGet answers the reads that there are values for, and puts the others back.
func (c *core) finishGet(reads []*durableRead, values [][]byte, delivered int64) error {
	for ; len(reads) > 0 && (len(values) > 0 || len(reads[0].Reads) == 0); reads = reads[1:] {
		n := min(len(reads[0].Reads), len(values))
		if err := c.answer(reads[0], values[:n], delivered); err != nil {
			return err
		}
		values = values[n:]
	}
	for _, r := range slices.Backward(reads) {
		if !r.cancelled {
			r.place = c.unread.PushFront(r)
		}
	}
	c.gets--
	c.startGets()
	return nil
}

func (c *core) answer(r *durableRead, values [][]byte, delivered int64) error {
	result, budget := new(wire.DurFetched), wire.Budget(0)
	for i, value := range values {
		// A key that is missing has been since the log's start, if not deleted later.
		it := &wire.Item{Stamp: max(c.deleted[string(r.Reads[i])], c.logStart())}
		if value != nil {
			if err := store.Decode(store.Values+string(r.Reads[i]), value, it); err != nil {
				return err
			}
		}
		if it.Stamp > r.Snapshot {
			c.replyAfter(it.Stamp, r.call, wire.Fail(wire.Code_EXPIRED, "no node has key %q as of its snapshot any more", r.Reads[i]))
			return nil
		}
		c.durableReads++
		result.Items, result.Cacheable = append(result.Items, it), append(result.Cacheable, paperRules.cacheable(true, delivered, r.Delivered))
		if !budget.Spend(it) {
			break
		}
	}
	r.call.Reply(&wire.Reply{Result: &wire.Reply_DurFetched{DurFetched: result}})
	return nil
}
