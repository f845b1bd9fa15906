// Package graph is the commit protocol of "Fault-Tolerant Partial Replication in
// Large-Scale Database Systems" (Sutra and Shapiro, Euro-Par 2008). A site of
// the paper is a partition, and its total order is the partition's journal.
// docs/remote/choosing.md says where this departs from it, and why.
//
// A partition that delivers a transaction either aborts it, for a stale read, or
// adds an edge to it from each undecided one that it conflicts with. Those edges
// are the partition's part of the transaction, and never change. Once all parts
// of a transaction and of its predecessors are known, it is closed, and any
// partition can decide its strongly connected component.
//
// # Invariants
//
//  1. No part or verdict leaves a partition before it is durable there.
//  2. A verdict depends on nothing but the parts of its component.
//  3. A verdict is kept until every partition of its component has applied it.
//     So one that has been forgotten is on no cycle with anything undecided.
package graph

import (
	"slices"

	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Protocol is precedence-graph commit.
var Protocol = protocol.Protocol{
	Name:  "graph",
	Drive: func(c *protocol.Client) protocol.Driver { return driver{c} },
	Serve: func(protocol.Host) protocol.Service { return protocol.Stateless(open) },
}

// A graph is what a partition knows of the transactions that precede its
// undecided ones.
type graph map[wire.ID]*vertex

type vertex struct {
	id           wire.ID
	partitions   []uint32
	parts        map[uint32]*wire.GraphPart
	predecessors []*vertex
	successors   int  // how many edges have ever left it
	decided      bool // so it is out of the graph
}

func (v *vertex) complete() bool { return len(v.parts) >= len(v.partitions) }

// A need is a part that is not known.
type need struct {
	id        wire.ID
	partition uint32
}

func (g graph) vertex(id wire.ID, partitions []uint32) *vertex {
	v := g[id]
	if v == nil {
		v = &vertex{id: id, partitions: partitions, parts: map[uint32]*wire.GraphPart{}}
		g[id] = v
	}
	return v
}

// merge is the union of graphs.
func (g graph) merge(parts ...*wire.GraphPart) {
	for _, part := range parts {
		v := g.vertex(part.Txn.ID(), part.Partitions)
		if v.decided || v.parts[part.Partition] != nil {
			continue
		}
		v.parts[part.Partition] = part
		for _, edge := range part.Predecessors {
			p := g.vertex(edge.Txn.ID(), edge.Partitions)
			v.predecessors, p.successors = append(v.predecessors, p), p.successors+1
		}
	}
}

func (g graph) remove(id wire.ID) {
	if v := g[id]; v != nil {
		v.decided, v.parts, v.predecessors = true, nil, nil
	}
}

// pred returns some transactions, and then the undecided ones that have a path to them.
func pred(roots ...*vertex) []*vertex {
	found, seen := slices.Clone(roots), map[*vertex]bool{}
	for _, v := range roots {
		seen[v] = true
	}
	for i := 0; i < len(found); i++ {
		for _, p := range found[i].predecessors {
			if !p.decided && !seen[p] {
				seen[p], found = true, append(found, p)
			}
		}
	}
	return found
}

// prune drops all that is on no path to one of the roots.
func (g graph) prune(roots []wire.ID) {
	keep := map[wire.ID]bool{}
	for len(roots) > 0 {
		id := roots[len(roots)-1]
		if roots = roots[:len(roots)-1]; !keep[id] {
			keep[id] = true
			for _, p := range g[id].predecessors {
				roots = append(roots, p.id)
			}
		}
	}
	for id := range g {
		if !keep[id] {
			delete(g, id)
		}
	}
}
