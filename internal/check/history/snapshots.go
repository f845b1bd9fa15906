package history

import "math"

// keepCausalEdges leaves a path between two transactions only if the first had
// committed before the second did. Junctions still lead to later blind writes.
func (c *checker) keepCausalEdges() {
	all := c.edges
	c.edges = c.edges[:0]
	for n := range c.first {
		c.first[n] = none
	}
	for _, e := range all {
		blind := e.kind == writeWrite && e.to >= c.txns
		late := e.kind == writeRead && c.Txns[e.to].ReadsLater
		if e.kind != readWrite && !blind && !late {
			c.link(e.from, e.to, e.kind, e.version)
		}
	}
}

// missed returns the nodes that lead to every later version of what r read.
func (c *checker) missed(r observation) [2]node {
	return [2]node{c.overwriter(r.version), c.lists[c.versions[r.version].list].end}
}

// findBadSnapshot returns an aborted attempt that would close a cycle if it
// alone were added to the graph, or none. Two aborted attempts need not agree
// with each other on an order. On causal edges, this is Adya's PL-2+ with real
// time, and without the order between blind writes.
//
// Such a cycle is a path from something the attempt missed to something it must
// follow. Paths go up in rank, and rank is close to real time, so each search
// covers only transactions that ran at about the same time as the attempt.
func (c *checker) findBadSnapshot(rank []int32) node {
	// Both hold an attempt's index plus one, so that they need no clearing.
	missedBy, visitedBy := make([]node, len(rank)), make([]node, len(rank))
	var (
		stack  []node
		stamp  node
		lowest int32
	)
	visit := func(n node) {
		if n != none && rank[n] >= lowest && visitedBy[n] != stamp {
			visitedBy[n] = stamp
			stack = append(stack, n)
		}
	}
	for id := range c.txns {
		if c.Txns[id].Outcome != Aborted {
			continue
		}
		stamp, lowest = id+1, math.MaxInt32
		for _, r := range c.readsOf(id) {
			for _, n := range c.missed(r) {
				missedBy[n], lowest = stamp, min(lowest, rank[n])
			}
		}
		visit(c.past(id))
		for _, r := range c.readsOf(id) {
			visit(c.versions[r.version].writer)
		}
		for len(stack) > 0 {
			n := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if missedBy[n] == stamp {
				return id
			}
			for e := c.first[n]; e != none; e = c.edges[e].sibling {
				visit(c.edges[e].from)
			}
		}
	}
	return none
}

func (c *checker) explainSnapshot(id node) *ViolationError {
	c.linkReads(id)
	for _, r := range c.readsOf(id) {
		for _, n := range c.missed(r) {
			c.link(id, n, readWrite, r.version)
		}
	}
	cycle, _ := c.cycleThrough(id)
	return c.explain(BadSnapshot, cycle)
}
