package wire

import (
	"cmp"
	"errors"
	"fmt"
)

// OneWay reports whether r is of a kind that has no reply.
func (r *Request) OneWay() bool {
	switch op := r.Op.(type) {
	case *Request_Cancel, *Request_Acknowledge, *Request_MvtlRelease, *Request_MvtlYield:
		return true
	case *Request_GmuDecide:
		return len(op.GmuDecide.Clock) == 0
	}
	return false
}

// Check returns what is wrong with a decoded request to a cluster of that many
// partitions, or nil. A server can use one that passes with no further care.
func (r *Request) Check(partitions int) error {
	c := checker{partitions: partitions, owner: int(r.Partition)}
	c.need(c.owner >= ToNode && c.owner < partitions, "there is no such partition")
	c.need(r.OneWay() == (r.Id == 0), "a request has an id if, and only if, it has a reply")
	c.stamps(r.Born)
	switch op := r.Op.(type) {
	case nil:
		c.need(false, "the request is of a kind that this node does not know")
	case *Request_List:
		c.need(len(op.List.From) <= MaxKey+1, "the start is longer than any key")
		c.err = cmp.Or(c.err, CheckPrefix(op.List.Prefix))
	case *Request_Dump:
		c.need(op.Dump.Revision > 0 && len(op.Dump.From) <= 2*MaxKey, "a dump needs a revision and a short start")
	case *Request_Watch:
		c.owner = ToNode // ram-dur has them all watched at one partition
		c.keys(op.Watch.Keys)
		c.need(len(op.Watch.Keys) == len(op.Watch.Stamps), "each key needs a stamp")
	case *Request_Turn:
		c.need(len(op.Turn.Reads)+len(op.Turn.Writes) <= 3*MaxReads, "a turn has too many keys")
	case *Request_Finish:
		c.stamps(op.Finish.Stamp...)
		c.indexes(op.Finish.Partitions...)
	default:
		c.mvtl(r)
		c.gmu(r)
		c.ramDur(r)
		c.graph(r)
	}
	return c.err
}

// A checker keeps the first fault that it finds.
type checker struct {
	partitions int
	owner      int // of the keys, unless negative
	weight     int
	err        error
}

func (c *checker) need(ok bool, fault string) {
	if !ok && c.err == nil {
		c.err = errors.New(fault)
	}
}

func (c *checker) key(key []byte, value int, err error) {
	c.weight += Weight(len(key), value)
	switch {
	case c.err != nil:
	case err != nil:
		c.err = err
	case c.weight > MaxUpdate:
		c.err = fmt.Errorf("the request's keys and values come to more than %d bytes", MaxUpdate)
	case c.owner >= 0 && PartitionOf(key, c.partitions) != c.owner:
		c.err = fmt.Errorf("key %q is not in partition %d", key, c.owner)
	}
}

func (c *checker) keys(keys [][]byte) {
	for _, key := range keys {
		c.key(key, 0, CheckKey(key))
	}
}

func (c *checker) changes(changes []*Change) {
	for _, change := range changes {
		c.key(change.Key, len(change.Value), CheckChange(change))
	}
}

func (c *checker) stamps(stamps ...int64) {
	for _, stamp := range stamps {
		c.need(stamp >= 0 && stamp <= MaxStamp, "a stamp is out of range")
	}
}

func (c *checker) indexes(indexes ...uint32) {
	c.need(len(indexes) <= c.partitions, "too many partitions are named")
	for _, i := range indexes {
		c.need(i < uint32(c.partitions), "a partition that is named does not exist")
	}
}

func (c *checker) set(ends []int64) {
	c.need(len(ends)%2 == 0 && len(ends) <= 2*MaxRanges, "a set of timestamps has too many ranges, or half of one")
}

func (c *checker) commit(m *MvtlCommit) {
	c.changes(m.Changes)
	c.stamps(m.Timestamp)
	c.indexes(m.Participants...)
}

func (c *checker) joint(m *MvtlJoint) {
	c.set(m.Candidates)
	c.set(m.WriteTimestamps)
	c.stamps(m.Candidates...)
	c.need(len(m.Shares) <= MaxJoint, "too many partitions are named")
	home, hasHome := c.owner, false
	for i, share := range m.Shares {
		c.indexes(share.Partition)
		c.need(i == 0 || share.Partition > m.Shares[i-1].Partition, "the partitions are not in rising order")
		c.need(len(share.Changes) > 0, "a partition that is named needs a write")
		c.owner, hasHome = int(share.Partition), hasHome || int(share.Partition) == home
		c.changes(share.Changes)
	}
	c.need(hasHome, "the home partition needs a write")
}

func (c *checker) mvtl(r *Request) {
	switch op := r.Op.(type) {
	case *Request_MvtlLock:
		m := op.MvtlLock
		// Keys that are locked for writing and reading, or changed, count once.
		for _, keys := range [][][]byte{m.Writes, m.Reads} {
			c.keys(keys)
			c.weight = 0
		}
		c.changes(m.Changes)
		c.stamps(m.Safe)
		c.indexes(m.Home)
		c.set(m.Candidates)
		c.set(m.WriteTimestamps)
		c.need(len(m.Changes) == 0 || int(m.Home) != c.owner, "the home partition has nothing to prepare")
		c.need(!m.Queue || !m.Known && len(m.Reads) == 1 && len(m.Writes)+len(m.Changes) == 0, "only a first read of one key can queue")
	case *Request_MvtlJoint:
		c.joint(op.MvtlJoint)
	case *Request_MvtlCommit:
		c.commit(op.MvtlCommit)
	case *Request_MvtlStage:
		c.commit(op.MvtlStage)
		c.need(len(op.MvtlStage.Participants) > 0, "a staged commit needs a participant")
	case *Request_MvtlRelease:
		c.stamps(op.MvtlRelease.Committed)
	case *Request_MvtlSnapshot:
		c.keys(op.MvtlSnapshot.Reads)
		c.stamps(op.MvtlSnapshot.Timestamp)
	}
}

func (c *checker) gmu(r *Request) {
	view := func(v *GmuView) {
		c.stamps(v.GetClock()...)
		c.need(len(v.GetClock()) == c.partitions && len(v.GetHasRead()) == c.partitions, "a vector needs an entry for each partition")
	}
	switch op := r.Op.(type) {
	case *Request_GmuRead:
		view(op.GmuRead.View)
		c.keys(op.GmuRead.Reads)
	case *Request_GmuPrepare:
		m := op.GmuPrepare
		view(m.View)
		c.keys(m.Reads)
		c.changes(m.Changes)
		c.indexes(m.Home)
		c.need(int(m.Home) == c.owner || !m.Alone, "a partition that is alone is the home")
		c.need(int(m.Home) != c.owner || len(m.Changes) > 0, "the home partition needs a write")
	case *Request_GmuDecide:
		c.stamps(op.GmuDecide.Clock...)
		c.need(r.OneWay() || len(op.GmuDecide.Clock) == c.partitions, "a vector needs an entry for each partition")
		c.indexes(op.GmuDecide.Participants...)
	}
}

func (c *checker) ramDur(r *Request) {
	fetch := func(m *DurFetch) {
		c.keys(m.Reads)
		c.stamps(m.Snapshot, m.Delivered)
	}
	switch op := r.Op.(type) {
	case *Request_DurRead:
		c.keys(op.DurRead.Reads)
		c.stamps(op.DurRead.Snapshot)
	case *Request_DurFetch:
		fetch(op.DurFetch)
	case *Request_DurFetchDurable:
		c.owner = ToNode
		fetch(op.DurFetchDurable)
	case *Request_DurCommit:
		c.owner = ToNode
		c.changes(op.DurCommit.Changes)
		c.stamps(op.DurCommit.Snapshot)
		c.need(len(op.DurCommit.ReadHashes) <= MaxUpdate/Weight(1, 0), "the transaction read too many keys")
	}
}

func (c *checker) graph(r *Request) {
	switch op := r.Op.(type) {
	case *Request_GraphRead:
		c.keys(op.GraphRead.Reads)
	case *Request_GraphSubmit:
		m := op.GraphSubmit
		c.keys(m.Reads)
		c.changes(m.Changes)
		c.need(len(m.Reads) == len(m.Stamps), "each key needs a stamp")
		c.indexes(m.Partitions...)
		listed := map[int]bool{}
		for _, p := range m.Partitions {
			listed[int(p)] = true
		}
		c.need(len(listed) == len(m.Partitions), "a partition is named twice")
		c.need(listed[c.owner] || len(m.Partitions)+len(m.Changes) == 0, "the partition is not among the transaction's")
	}
}
