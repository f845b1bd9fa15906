package graph

// Algorithm 1. The paper breaks the cycles of all of a transaction's
// predecessors at once. Two transactions can have different predecessors, and a
// heuristic may then pick differently on the cycles that they share. So here it
// is given one strongly connected component, which is the same for all in it.

import (
	"maps"
	"slices"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// decide returns the verdict of the first of pred, which is closed.
func decide(pred []*vertex) *wire.Verdict {
	if len(pred) == 1 {
		return &wire.Verdict{Committed: true, Partitions: pred[0].partitions}
	}
	members := component(pred)
	verdict := new(wire.Verdict)
	dropped := breakCycles(members)
	for _, v := range members {
		verdict.Partitions = append(verdict.Partitions, v.partitions...)
		if dropped[v] {
			verdict.Dropped = append(verdict.Dropped, v.id.Txn())
		} else {
			verdict.Kept = append(verdict.Kept, v.id.Txn())
		}
	}
	slices.Sort(verdict.Partitions)
	verdict.Committed, verdict.Partitions = !dropped[pred[0]], slices.Compact(verdict.Partitions)
	if len(members) == 1 {
		verdict.Kept = nil
	}
	return verdict
}

// successors returns the edges among some vertices, each once, by where they start.
func successors(among []*vertex) map[*vertex][]*vertex {
	next := make(map[*vertex][]*vertex, len(among))
	for _, v := range among {
		next[v] = nil
	}
	for _, v := range among {
		for _, p := range v.predecessors {
			if edges, in := next[p]; in && p != v && (len(edges) == 0 || edges[len(edges)-1] != v) {
				next[p] = append(edges, v)
			}
		}
	}
	return next
}

// reach returns from, and the vertices that they have a path to among some others.
func reach(from, among []*vertex) map[*vertex]bool {
	if len(from) == 0 {
		return nil
	}
	next, seen := successors(among), map[*vertex]bool{}
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		if v := queue[0]; !seen[v] {
			seen[v], queue = true, append(queue, next[v]...)
		}
	}
	return seen
}

// component returns, oldest first, those of pred that its first has a path to.
func component(pred []*vertex) []*vertex {
	return slices.SortedFunc(maps.Keys(reach(pred[:1], pred)), func(a, b *vertex) int { return a.id.Compare(b.id) })
}

// breakCycles returns a feedback vertex set of vertices that are sorted by age.
// It sets aside those that are on no cycle for want of an edge in or out, drops
// the one that most paths cross, the youngest if several do, and repeats.
func breakCycles(vertices []*vertex) map[*vertex]bool {
	dropped := map[*vertex]bool{}
	for left := slices.Clone(vertices); len(left) > 0; {
		next, in := successors(left), map[*vertex]int{}
		for _, edges := range next {
			for _, v := range edges {
				in[v]++
			}
		}
		crossing := func(v *vertex) int { return in[v] * len(next[v]) }
		n := len(left)
		if left = slices.DeleteFunc(left, func(v *vertex) bool { return crossing(v) == 0 }); len(left) < n {
			continue
		}
		worst := 0
		for i, v := range left {
			if crossing(v) >= crossing(left[worst]) {
				worst = i
			}
		}
		dropped[left[worst]] = true
		left = slices.Delete(left, worst, worst+1)
	}
	return dropped
}

// outcomes returns the verdict of each transaction that id's verdict is for.
func outcomes(id wire.ID, verdict *wire.Verdict) map[wire.ID]*wire.Verdict {
	all := map[wire.ID]*wire.Verdict{id: verdict}
	for committed, txns := range map[bool][]*wire.Txn{true: verdict.Kept, false: verdict.Dropped} {
		for _, t := range txns {
			all[t.ID()] = &wire.Verdict{Committed: committed, Kept: verdict.Kept, Dropped: verdict.Dropped, Partitions: verdict.Partitions}
		}
	}
	return all
}
