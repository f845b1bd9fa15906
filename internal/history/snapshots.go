package history

import "math"

// findBadSnapshot returns an aborted attempt that would close a cycle if it
// alone were added to the graph, or none. This is Adya's PL-2+ with real time.
// Two aborted attempts need not agree with each other on an order.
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
			n := c.overwriter(r.version)
			missedBy[n], lowest = stamp, min(lowest, rank[n])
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
