// Package ramdur is "RAM-DUR: In-Memory Deferred Update Replication" (Sciascia
// and Pedone). docs/remote/choosing.md says where this departs from
// it, and why.
//
// Partition 0 is the core: its journal is the one ordered log, and its records
// are the durable copy of every key. Every node runs a vnode, which follows the
// log, serves reads from memory, and owns the keys of the partitions that its
// node leads. A snapshot is the number of a commit.
package ramdur

import (
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Protocol is RAM-DUR.
var Protocol = protocol.Protocol{
	Name:  "ram-dur",
	Drive: newDriver,
	Serve: func(h protocol.Host) protocol.Service { return newVnode(h, paperRules) },
}

const corePartition = 0

// rules are those of §4.1. They are data so that a test can show what goes
// wrong without each.
type rules struct {
	mayAnswer func(delivered, snapshot int64) bool
	mustKeep  func(owned, stored, asking bool) bool
	cacheable func(newest bool, delivered, askersDelivered int64) bool
	collect   func(versions []*wire.Item, i int) []*wire.Item
}

var paperRules = rules{
	// Rule 1: answer only for a snapshot that has been delivered.
	mayAnswer: func(delivered, snapshot int64) bool { return snapshot <= delivered },

	// Rule 2: keep a delivered version of a key that a remote read is out for.
	mustKeep: func(owned, stored, asking bool) bool { return owned || stored || asking },

	// Rule 3: cache only the newest version of a node that is not behind the asker.
	cacheable: func(newest bool, delivered, askersDelivered int64) bool {
		return newest && delivered >= askersDelivered
	},

	// Rule 4: collect a version only with all that are older.
	collect: func(versions []*wire.Item, i int) []*wire.Item {
		clear(versions[:i+1])
		return versions[i+1:]
	},
}

// Open makes the vnode the owner of a partition's keys for a term.
func (v *vnode) Open(p protocol.Partition) (protocol.Server, error) {
	s := &share{vnode: v, index: p.Index()}
	if s.index == corePartition {
		var err error
		if s.core, err = openCore(p, &v.logEnd); err != nil {
			return nil, err
		}
	}
	v.own(s.index, true)
	return s, nil
}

// A share is a partition. All but the core's store nothing.
type share struct {
	vnode *vnode
	index int
	core  *core
}

func (s *share) Handle(call *protocol.Call) bool {
	if m := call.GetDurFetch(); m != nil {
		s.vnode.remoteRead(call, m)
		return true
	}
	return s.core != nil && s.core.handle(call)
}

func (s *share) Tick() {
	if s.core != nil {
		s.core.tick()
	}
}

func (s *share) Figures(figures map[string]int64) {
	if s.core != nil {
		s.core.figures(figures)
	}
}

func (s *share) Hangup(session protocol.Session) {
	if s.core != nil {
		s.core.turns.Hangup(session)
	}
}

func (s *share) Close() {
	if s.vnode.own(s.index, false); s.core != nil {
		s.core.turns.Close()
	}
}
