package node

// What a partition turns away before its protocol sees it. A request that ends an
// attempt is always let in.

import (
	"slices"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// refusal returns the answer to a call that is not to be handled, or nil.
func (p *partition) refusal(call *protocol.Call) *wire.Reply {
	changes, votes := staked(call.Request, p.index)
	if space := p.n.cfg.Etcds.Of(p.index).Space(); space.Full() {
		sets := slices.ContainsFunc(changes, func(c *wire.Change) bool { return !c.Delete })
		if sets || space.Alarm && (votes || call.GetGraphSubmit() != nil || call.GetHold() != nil) {
			p.n.countRefusal()
			return wire.Fail(wire.Code_REFUSED, "%v", space.Err())
		}
	}
	// If etcd was restored from a snapshot before this term, what an older attempt
	// read may be gone, and would look to a protocol like nothing was overwritten.
	// Its age is known only if its client's clock agrees with the node's.
	if s, ok := call.Session.(*session); votes && ok && call.Born < p.opened && s.skew.Load() == 0 {
		return wire.Fail(wire.Code_EXPIRED, "partition %d has changed its leader since the attempt began", p.index)
	}
	return nil
}

// staked returns the changes that a request would make durable at a partition, and
// whether it asks for the partition's vote on an update.
func staked(r *wire.Request, partition int) (changes []*wire.Change, votes bool) {
	switch op := r.Op.(type) {
	case *wire.Request_MvtlLock:
		return op.MvtlLock.GetChanges(), len(op.MvtlLock.GetChanges()) > 0
	case *wire.Request_MvtlCommit:
		return op.MvtlCommit.GetChanges(), true
	case *wire.Request_MvtlStage:
		return op.MvtlStage.GetChanges(), true
	case *wire.Request_MvtlJoint:
		for _, share := range op.MvtlJoint.GetShares() {
			if int(share.Partition) == partition {
				changes = share.Changes
			}
		}
		return changes, true
	case *wire.Request_GmuPrepare:
		return op.GmuPrepare.GetChanges(), true
	case *wire.Request_DurCommit:
		return op.DurCommit.GetChanges(), true
	case *wire.Request_GraphSubmit:
		return op.GraphSubmit.GetChanges(), len(op.GraphSubmit.GetPartitions()) > 0
	}
	return nil, false
}
