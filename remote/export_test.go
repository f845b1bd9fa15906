package remote

import (
	"context"
	"runtime"

	"github.com/mvtl/mvtl/remote/internal/containers"
	"github.com/mvtl/mvtl/stm"
)

// WithSmallLeaves gives m four entries to a leaf, so that a few make a deep tree.
func (m *SortedMap[K, V]) WithSmallLeaves() *SortedMap[K, V] {
	m.tree.Capacity /= 16
	return m
}

// ClearAndDie is Clear by a client that does not live to sweep.
func (m *SortedMap[K, V]) ClearAndDie(tx stm.Tx) { m.tree.In(m.in(tx)).Clear() }

// AwaitSweeps returns once nothing is being swept in the background.
func (c *Client) AwaitSweeps() {
	for name := range c.sweeping.Range {
		for sweeping := true; sweeping; runtime.Gosched() {
			_, sweeping = c.sweeping.Load(name)
		}
	}
}

// Record returns one of the records that collections are stored in.
func (c *Client) Record(key string) *stm.Var[[]byte] {
	v := new(stm.Var[[]byte])
	cellOf(v).Bind(&binding{client: c, key: key, codec: erased[[]byte]{Raw()}})
	return v
}

// Records returns the keys of the records of the collections that have that name.
func (c *Client) Records(ctx context.Context, name string) (keys []string, err error) {
	for _, kind := range []byte("mq") {
		prefix := containers.Reserved + string([]byte{kind, byte(len(name))}) + name
		for partition := range c.base.Partitions() {
			for cur := new(cursor); !cur.last; {
				if err := cur.turnPage(ctx, c, partition, prefix); err != nil {
					return nil, err
				}
				for _, record := range cur.page {
					keys = append(keys, string(record.Key))
				}
			}
		}
	}
	return keys, nil
}
