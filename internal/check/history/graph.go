package history

import "slices"

// A node is a transaction's index in the history or, above those, a junction:
// a node that lets m transactions precede n others with m+n edges.
type node = int32

// none stands for a missing node or index.
const none = -1

type edgeKind uint8

const (
	realTime   edgeKind = iota // from returned before to began
	writeWrite                 // to overwrote what from wrote
	writeRead                  // to read what from wrote
	readWrite                  // to overwrote what from read
	onward                     // leaves a junction; the edge into it has the kind
)

// An edge says that from must precede to in any serial order.
type edge struct {
	from, to node
	sibling  int32 // the next edge into the same node, or none
	version  int32 // the version concerned, or none
	kind     edgeKind
}

// A graph is stored, and searched, against the direction of its edges.
type graph struct {
	txns  node    // how many nodes are transactions
	first []int32 // by node: an edge into it, or none
	edges []edge
}

func newGraph(txns, edges int) *graph {
	return &graph{txns: node(txns), first: slices.Repeat([]int32{none}, txns), edges: make([]edge, 0, edges)}
}

func (g *graph) junction() node {
	g.first = append(g.first, none)
	return node(len(g.first) - 1)
}

// link adds an edge, unless it comes from nowhere or is a loop.
func (g *graph) link(from, to node, kind edgeKind, version int32) {
	if from != none && from != to {
		g.edges = append(g.edges, edge{from, to, g.first[to], version, kind})
		g.first[to] = int32(len(g.edges) - 1)
	}
}

// sort ranks the nodes from 1 so that every edge goes up, or else returns a
// transaction on a cycle. It follows the order of hints as far as it can.
func (g *graph) sort(hints []node) (rank []int32, onCycle node) {
	const unseen, open = 0, -1
	type frame struct{ node, edge int32 }
	var stack []frame
	rank = make([]int32, len(g.first))
	ranked := int32(0)
	enter := func(n node) {
		if rank[n] == unseen {
			rank[n] = open
			stack = append(stack, frame{n, g.first[n]})
		}
	}
	for i := range len(hints) + len(g.first) {
		if i < len(hints) {
			enter(hints[i])
		} else {
			enter(node(i - len(hints)))
		}
		for len(stack) > 0 {
			top := &stack[len(stack)-1]
			if top.edge == none {
				ranked++
				rank[top.node] = ranked
				stack = stack[:len(stack)-1]
				continue
			}
			e := &g.edges[top.edge]
			top.edge = e.sibling
			if rank[e.from] == open {
				// Junctions alone form no cycle, so this stops within it.
				for stack[len(stack)-1].node >= g.txns {
					stack = stack[:len(stack)-1]
				}
				return nil, stack[len(stack)-1].node
			}
			enter(e.from)
		}
	}
	return rank, none
}

// cycleThrough returns, in order from start, the edges of a cycle with the
// fewest transactions among those through start. There must be one.
func (g *graph) cycleThrough(start node) (cycle []edge, txns int) {
	toward := slices.Repeat([]int32{none}, len(g.first)) // by node: its edge on the way to start
	for level := []node{start}; toward[start] == none; txns++ {
		if len(level) == 0 {
			panic("history: no cycle through the given node")
		}
		var next []node
		for i := 0; i < len(level); i++ {
			for e := g.first[level[i]]; e != none; e = g.edges[e].sibling {
				from := g.edges[e].from
				if toward[from] != none {
					continue
				}
				toward[from] = e
				if from < g.txns {
					next = append(next, from)
				} else {
					level = append(level, from)
				}
			}
		}
		level = next
	}
	for n := start; n != start || cycle == nil; n = g.edges[toward[n]].to {
		cycle = append(cycle, g.edges[toward[n]])
	}
	return cycle, txns
}

// shortCycle returns a short cycle through start or a transaction near it.
func (g *graph) shortCycle(start node) []edge {
	const tries = 32 // each may search the whole graph
	first, fewest := g.cycleThrough(start)
	best := first
	others := slices.DeleteFunc(slices.Clone(first[1:]), func(e edge) bool { return e.from >= g.txns })
	for _, e := range others[:min(tries, len(others))] {
		if cycle, txns := g.cycleThrough(e.from); txns < fewest {
			best, fewest = cycle, txns
		}
	}
	return best
}
