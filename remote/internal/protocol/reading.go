package protocol

import (
	"context"
	"errors"

	"github.com/mvtl/mvtl/remote/internal/link"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A Reading is a read of many keys, split by partition. Requests and replies
// hold only a page, so a partition's share can take several.
type Reading struct {
	Items  []*wire.Item // in the order of the keys
	Shares []*Share     // those with keys left
}

// A Share is the keys that are left to read at one partition.
type Share struct {
	Partition int
	keys      [][]byte
	places    []int
}

var onlyPlace = []int{0}

// NewReading splits keys among that many partitions.
func NewReading(keys [][]byte, partitions int) *Reading {
	r := &Reading{Items: make([]*wire.Item, len(keys))}
	if len(keys) == 1 {
		r.Shares = []*Share{{wire.PartitionOf(keys[0], partitions), keys, onlyPlace}}
		return r
	}
	byPartition := map[int]*Share{}
	for i, key := range keys {
		p := wire.PartitionOf(key, partitions)
		s := byPartition[p]
		if s == nil {
			s = &Share{Partition: p}
			byPartition[p], r.Shares = s, append(r.Shares, s)
		}
		s.keys, s.places = append(s.keys, key), append(s.places, i)
	}
	return r
}

// Next returns the keys for the share's next request.
func (s *Share) Next() [][]byte { return s.keys[:wire.Fit(s.keys)] }

// Fill takes the reply to that request. It leaves an earlier copy of r.Shares as it was.
func (r *Reading) Fill(s *Share, items []*wire.Item) error {
	if len(items) == 0 || len(items) > len(s.keys) {
		return errors.New("a node answered a read with the wrong number of values")
	}
	for i, it := range items {
		r.Items[s.places[i]] = it
	}
	if s.keys, s.places = s.keys[len(items):], s.places[len(items):]; len(s.keys) == 0 {
		var left []*Share
		for _, other := range r.Shares {
			if other != s {
				left = append(left, other)
			}
		}
		r.Shares = left
	}
	return nil
}

// ReadAll reads keys from all their partitions at once, a page at a time. ask
// makes the request for a page, and items takes the values from its reply.
func (c *Client) ReadAll(ctx context.Context, keys [][]byte, ask func(page [][]byte) wire.Op, items func(*wire.Reply) []*wire.Item) ([]*wire.Item, error) {
	reading := NewReading(keys, c.Partitions())
	for len(reading.Shares) > 0 {
		shares := reading.Shares
		calls := make([]*link.Call, len(shares))
		for i, share := range shares {
			calls[i] = &link.Call{Partition: share.Partition, Request: &wire.Request{Op: ask(share.Next())}}
		}
		if err := c.Round(ctx, calls...); err != nil {
			return nil, err
		}
		for i, share := range shares {
			if err := reading.Fill(share, items(calls[i].Reply)); err != nil {
				return nil, err
			}
		}
	}
	return reading.Items, nil
}

// SplitChanges returns the changes of each partition, and the partition that
// has most of their bytes, which makes the best home: it stores them only once.
func SplitChanges(changes []*wire.Change, partitions int) (byPartition map[int][]*wire.Change, home int) {
	byPartition = map[int][]*wire.Change{}
	weights, most := map[int]int{}, 0
	for _, c := range changes {
		p := wire.PartitionOf(c.Key, partitions)
		byPartition[p] = append(byPartition[p], c)
		if weights[p] += wire.Weight(len(c.Key), len(c.Value)); weights[p] > most {
			home, most = p, weights[p]
		}
	}
	return byPartition, home
}
