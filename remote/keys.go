package remote

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/mvtl/mvtl/remote/internal/containers"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Keys yields in order the keys that exist and begin with prefix. An error ends it.
//
// It is for tools, and is not a transaction. It has every key that existed from
// before the call until after it, and of the others it may have any. It
// leaves out what a [SortedMap] or a [Queue] stores.
func (c *Client) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	need(ctx != nil, "Keys", "context")
	return func(yield func(string, error) bool) {
		if err := wire.CheckPrefix([]byte(prefix)); err != nil {
			yield("", fmt.Errorf("remote: listing keys: %w", err))
			return
		}
		cursors := make([]cursor, c.base.Partitions())
		for {
			var least *cursor
			for partition := range cursors {
				next := &cursors[partition]
				if err := next.fill(ctx, c, partition, prefix); err != nil {
					yield("", fmt.Errorf("remote: listing keys: %w", err))
					return
				}
				if len(next.page) > 0 && (least == nil || bytes.Compare(next.page[0].Key, least.page[0].Key) < 0) {
					least = next
				}
			}
			if least == nil || !yield(string(least.page[0].Key), nil) {
				return
			}
			least.page = least.page[1:]
		}
	}
}

// A cursor is how far one partition's keys have been listed.
type cursor struct {
	page []*wire.Change
	from []byte
	last bool
}

func (cur *cursor) fill(ctx context.Context, c *Client, partition int, prefix string) error {
	for len(cur.page) == 0 && !cur.last {
		if err := cur.turnPage(ctx, c, partition, prefix); err != nil {
			return err
		}
		if containers.IsReserved(string(cur.from)) {
			cur.from = []byte(containers.PastReserved)
		}
		cur.page = slices.DeleteFunc(cur.page, func(record *wire.Change) bool { return containers.IsReserved(string(record.Key)) })
	}
	return nil
}

func (cur *cursor) turnPage(ctx context.Context, c *Client, partition int, prefix string) error {
	reply, err := c.base.Ask(ctx, partition, &wire.Request{Op: &wire.Request_List{List: &wire.List{Prefix: []byte(prefix), From: cur.from}}})
	if err != nil {
		return err
	}
	cur.page = reply.GetPage().GetRecords()
	if cur.last = !reply.GetPage().GetMore() || len(cur.page) == 0; !cur.last {
		cur.from = append(bytes.Clone(cur.page[len(cur.page)-1].Key), 0)
	}
	return nil
}
