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
func Check(h History) error { return check(h, level{}) }

// CheckStrictAttempts is [Check], but also requires that each aborted attempt,
// added alone to the committed transactions, fit their serial order.
//
// That is too much to ask where a transaction can commit in the past. Once an
// attempt has aborted and released its read locks, such a commit may land under
// its snapshot: the state it saw was consistent, but is not in the final order.
// The paper's Theorem 7, that there are no ghost aborts, depends on this.
func CheckStrictAttempts(h History) error { return check(h, level{strictAttempts: true}) }

// CheckSessions is [Check] with real time counting only between the calls of
// one client. That is serializability, with each client seeing its own past.
// Nothing orders two blind writes then, so the history should have none.
func CheckSessions(h History) error { return check(h, level{sessions: true}) }

// CheckUpdates checks extended update serializability (Adya's EPL-3U), which
// rules out G1a, G1b, G1c and extended G-update. The commits that write must pass
// [CheckSessions], and each other attempt must fit among them when added alone.
// Two of those may disagree on the order of commits that are independent.
func CheckUpdates(h History) error {
	h.Txns = slices.Clone(h.Txns)
	for i := range h.Txns {
		if t := &h.Txns[i]; t.Outcome == Failed || !t.writes() {
			t.Outcome = Aborted
		}
	}
	return check(h, level{sessions: true, strictAttempts: true})
}

// writes reports whether any write is in force at the end of t.
func (t *Txn) writes() bool {
	n := Value(0)
	for _, op := range t.Ops {
		switch op.Kind {
		case Write:
			n++
		case Undo:
			n = op.Value
		default:
		}
	}
	return n > 0
}

type level struct{ sessions, strictAttempts bool }

func check(h History, l level) error {
	if err := h.validate(); err != nil {
		return err
	}
	x, bad := newIndex(h)
	if bad != nil {
		return bad
	}
	c := &checker{level: l, index: x, graph: newGraph(len(h.Txns), 3*len(h.Txns)+2*len(x.reads)+2*len(x.versions))}
	c.buildTimeline()
	c.findLists()
	for id := range c.txns {
		if h.Txns[id].Outcome != Aborted {
			c.addDependencies(id)
		}
	}
	c.orderLists()

	rank, onCycle := c.sort(c.junctions)
	if onCycle != none {
		return c.explain(Cycle, c.shortCycle(onCycle))
	}
	if !l.strictAttempts {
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
	level
	*index
	*graph
	lists     []list
	timelines map[int]*timeline
	junctions []node // of all the timelines, in order of time
}

// A timeline is the calls among which real time counts.
type timeline struct {
	returns []int64 // sorted
	after   []node  // after[i] follows all that returned by returns[i]
}

func (c *checker) timelineOf(id node) *timeline {
	client := 0
	if c.sessions {
		client = c.Txns[id].Client
	}
	if c.timelines[client] == nil {
		c.timelines[client] = new(timeline)
	}
	return c.timelines[client]
}

func (c *checker) buildTimeline() {
	returns := make([]moment, 0, c.txns)
	for id := range c.txns {
		if t := &c.Txns[id]; t.Outcome != Aborted {
			returns = append(returns, moment{t.Return, id})
		}
	}
	slices.SortFunc(returns, func(a, b moment) int { return cmp.Compare(a.time, b.time) })
	c.timelines = map[int]*timeline{}
	for _, r := range returns {
		j, tl := c.junction(), c.timelineOf(r.txn)
		c.link(r.txn, j, realTime, none)
		if n := len(tl.after); n > 0 {
			c.link(tl.after[n-1], j, onward, none)
		}
		tl.returns, tl.after, c.junctions = append(tl.returns, r.time), append(tl.after, j), append(c.junctions, j)
	}
}

// past returns the junction after all that returned before id began, or none.
func (c *checker) past(id node) node {
	tl := c.timelineOf(id)
	n, _ := slices.BinarySearch(tl.returns, c.Txns[id].Call)
	if n == 0 {
		return none
	}
	return tl.after[n-1]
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
			c.use(&c.lists[l], id)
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
