// Package gmu is "GMU: Genuine Multiversion Update-Serializable Partial Data
// Replication" (Peluso, Ruivo, Romano, Quaglia and Rodrigues, TPDS 2016). A
// process of the paper is a partition. docs/remote/choosing.md says where this
// departs from it, and why.
//
// A transaction's snapshot is every commit whose vector clock is not above the
// transaction's, in the entries of the partitions that it has read from.
//
// # Invariants
//
//  1. A commit's clock is not below that of any commit it depends on.
//  2. A first read at partition i fixes entry i. By then everything that will
//     ever commit at i with that entry or a lower one has been applied.
//  3. No entry i that leaves partition i is above what its next leader will recover.
package gmu

import (
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Protocol is GMU.
var Protocol = protocol.Protocol{
	Name:  "gmu",
	Drive: newDriver,
	Serve: func(protocol.Host) protocol.Service { return protocol.Stateless(open) },
}

// A vector is a vector clock. A nil one is all zeros.
type vector []int64

// merge raises v to at least other.
func (v vector) merge(other vector) {
	for w, n := range other[:min(len(other), len(v))] {
		v[w] = max(v[w], n)
	}
}

// visibleIn reports whether a commit with clock v is in a transaction's snapshot.
func (v vector) visibleIn(view *wire.GmuView) bool {
	for w, n := range v {
		if view.HasRead[w] && n > view.Clock[w] {
			return false
		}
	}
	return true
}

// final is lines 14 to 16 of Algorithm 3: the written partitions all get the
// largest entry, so that they order the commit alike.
func (v vector) final(written ...int) {
	var largest int64
	for _, n := range v {
		largest = max(largest, n)
	}
	for _, w := range written {
		v[w] = largest
	}
}

func (v vector) reply() *wire.Reply {
	return &wire.Reply{Result: &wire.Reply_GmuClock{GmuClock: &wire.GmuClock{Clock: v}}}
}
