package protocol

import (
	"errors"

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
