package history

import (
	"cmp"
	"slices"
)

// Check returns a [*ViolationError] if it can prove h not strictly serializable, or
// that an aborted attempt missed a write in its causal past: what it read from,
// what returned before its call began, and the causal past of those. Any other
// error means that h is malformed. It takes about n log n steps for n operations.
//
// Without blind writes it misses nothing. The order of two blind writes is
// known only from real time, so it can miss an anomaly that involves nothing but
// overlapping calls; [CheckSerial] does not.
func Check(h History) error { return check(h, false) }

// CheckStrictAttempts is [Check], but also requires that each aborted attempt,
// added alone to the committed transactions, fit their serial order.
//
// That is too much to ask where a transaction can commit in the past. Once an
// attempt has aborted and released its read locks, such a commit may land under
// its snapshot: the state it saw was consistent, but is not in the final order.
// The paper's Theorem 7, that there are no ghost aborts, depends on this.
func CheckStrictAttempts(h History) error { return check(h, true) }

func check(h History, strictAttempts bool) error {
	if err := h.validate(); err != nil {
		return err
	}
	x, bad := newIndex(h)
	if bad != nil {
		return bad
	}
	c := &checker{index: x, graph: newGraph(len(h.Txns), 3*len(h.Txns)+2*len(x.reads)+2*len(x.versions))}
	c.buildTimeline()
	c.findLists()
	for id := range c.txns {
		if h.Txns[id].Outcome != Aborted {
			c.addDependencies(id)
		}
	}
	c.orderLists()

	rank, onCycle := c.sort(c.timeline)
	if onCycle != none {
		return c.explain(Cycle, c.shortCycle(onCycle))
	}
	if !strictAttempts {
		c.keepCausalEdges()
	}
	if id := c.findBadSnapshot(rank); id != none {
		return c.explainSnapshot(id)
	}
	return nil
}

// A checker holds the dependency graph of the committed and failed
// transactions. Aborted attempts are nodes without edges.
type checker struct {
	*index
	*graph
	lists    []list
	returns  []int64 // sorted
	timeline []node  // timeline[i] follows all that returned by returns[i]
}

func (c *checker) buildTimeline() {
	returns := make([]moment, 0, c.txns)
	for id := range c.txns {
		if t := &c.Txns[id]; t.Outcome != Aborted {
			returns = append(returns, moment{t.Return, id})
		}
	}
	slices.SortFunc(returns, func(a, b moment) int { return cmp.Compare(a.time, b.time) })
	c.returns, c.timeline = make([]int64, len(returns)), make([]node, len(returns))
	previous := node(none)
	for i, r := range returns {
		j := c.junction()
		c.link(r.txn, j, realTime, none)
		c.link(previous, j, onward, none)
		c.returns[i], c.timeline[i], previous = r.time, j, j
	}
}

// past returns the junction after all that returned before id began, or none.
func (c *checker) past(id node) node {
	n, _ := slices.BinarySearch(c.returns, c.Txns[id].Call)
	if n == 0 {
		return none
	}
	return c.timeline[n-1]
}

// overwriter returns the node that every reader of a version must precede.
func (c *checker) overwriter(version int32) node {
	v := &c.versions[version]
	if v.next != none {
		return c.versions[v.next].writer
	}
	return c.lists[v.list].end
}

// addDependencies makes id part of the serial order.
func (c *checker) addDependencies(id node) {
	c.linkReads(id)
	for _, r := range c.readsOf(id) {
		if l := c.versions[r.version].list; l != none {
			c.lists[l].usedBy(id, &c.Txns[id])
		}
	}
}

// linkReads puts id after its past and what it read, and before what it missed.
func (c *checker) linkReads(id node) {
	c.link(c.past(id), id, onward, none)
	for _, r := range c.readsOf(id) {
		kind := writeRead
		if r.appends != none {
			kind = writeWrite
		}
		c.link(c.versions[r.version].writer, id, kind, r.version)
		c.link(id, c.overwriter(r.version), readWrite, r.version)
	}
}
