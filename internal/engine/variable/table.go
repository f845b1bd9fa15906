package variable

// Locks in a cell's table, where attempts meet. A method that reports that h
// must wait has put it behind its Leader, and is to be called again afterwards.

import (
	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
	"github.com/mvtl/mvtl/policies"
)

// table returns the guests of a latched cell, with any thin lock among them.
func (h *Holder) table(c *Cell) *guests {
	g := c.guests()
	if c.tag.Load() == &h.home.shared {
		return g
	}
	c.word.Store(c.word.Load() | attended)
	if t := c.tag.Swap(&h.home.shared); t.holder != nil {
		g.locks.Acquire(&t.holder.Party, locks.Read, intervals.Range(c.ts+1, t.readTo))
		g.locks.Acquire(&t.holder.Party, locks.Write, c.Unfrozen(t.writes))
	}
	return g
}

// enter latches c for a request, and reports whether h has locks there already.
func (h *Holder) enter(c *Cell) (g *guests, holds bool) {
	c.take(latched)
	g = h.table(c)
	for lock := range g.locks.Unfrozen() {
		holds = holds || lock.Owner == &h.Party
	}
	if !holds && h.queuedAt != c {
		h.hold(c)
	}
	h.leaveQueue(c)
	return g, holds
}

func (h *Holder) leaveQueue(c *Cell) {
	if h.queuedAt == c {
		c.guests().queue.Leave(&h.request)
		h.queuedAt = nil
	}
}

// Withdraw takes back the request that h has queued, if any.
func (h *Holder) Withdraw() {
	if c := h.queuedAt; c != nil {
		c.take(latched)
		h.leaveQueue(c)
		c.Unlatch()
	}
}

// obstacle returns who is in the way of a request, and the first timestamp at
// which anyone is. Older waiters are too, unless they may be waiting for h.
func (h *Holder) obstacle(g *guests, holds bool, mode locks.Mode, want intervals.Set, w policies.Waiting) (leader *wait.Party, from clock.Timestamp) {
	h.request = wait.Request{Party: &h.Party, Mode: mode, Timestamps: want}
	if !holds && !g.queue.Empty() && (w == policies.Wait || w == policies.WaitIfEmpty) {
		// One who would make do with less must still not starve one who cannot.
		if r := g.queue.Ahead(&h.request); r != nil && (w == policies.Wait || r.Timestamps.Max() == clock.Infinity) {
			return r.Party, clock.Zero
		}
	}
	for owner, span := range g.locks.Blockers(&h.Party, mode, want) {
		return owner, span.Lo
	}
	return nil, clock.Infinity
}

func (h *Holder) queue(c *Cell, leader *wait.Party) {
	c.guests().queue.Join(&h.request)
	h.queuedAt, h.leader = c, leader
	h.home.Waits.Follow(&h.Party, leader, true)
}

func mustWait(w policies.Waiting, left intervals.Set) bool {
	return w == policies.Wait || w == policies.WaitIfEmpty && left.Empty()
}

// Bound drops the timestamps past the Limit, but for a range with no end.
func (h *Holder) Bound(s intervals.Set) intervals.Set {
	if last := s.Max(); last <= h.Limit || last == clock.Infinity && s.Len() == 1 {
		return s
	}
	near := s.Clip(clock.Zero, h.Limit)
	if last := s.At(s.Len() - 1); last.Hi == clock.Infinity {
		return near.Union(intervals.Of(last))
	}
	return near
}

// Read reads a version of c, locks the timestamps after it, and returns which
// of the candidates that leaves.
func (h *Holder) Read(c *Cell, candidates intervals.Set, ask policies.Read) (_ Value, state uint64, left intervals.Set, waits bool) {
	g, holds := h.enter(c)
	defer c.Unlatch()
	v, found := c.versionAt(max(min(ask.Below, candidates.Max()), 1) - 1)
	if left = h.Bound(candidates.Clip(v.ts+1, min(ask.UpTo, v.last()))); !found || left.Empty() {
		return Value{}, 0, intervals.Set{}, false
	}
	if leader, from := h.obstacle(g, holds, locks.Read, intervals.Range(v.ts+1, left.Max()), ask.Wait); leader != nil {
		if left = h.Bound(left.Clip(clock.Zero, from-1)); mustWait(ask.Wait, left) {
			h.queue(c, leader)
			return Value{}, 0, left, true
		}
	}
	g.locks.Acquire(&h.Party, locks.Read, intervals.Range(v.ts+1, left.Max()))
	return v.value, c.stateOf(&v), left, false
}

// Write write-locks what it can of timestamps on c, and returns that.
func (h *Holder) Write(c *Cell, timestamps intervals.Set, w policies.Waiting) (got intervals.Set, waits bool) {
	g, holds := h.enter(c)
	defer c.Unlatch()
	got = h.Bound(c.Unfrozen(timestamps))
	if leader, from := h.obstacle(g, holds, locks.Write, got, w); leader != nil {
		if got = h.Bound(g.locks.Available(&h.Party, locks.Write, got)); from == clock.Zero || mustWait(w, got) {
			h.queue(c, leader)
			return got, true
		}
	}
	return g.locks.Acquire(&h.Party, locks.Write, got), false
}

// Unwrite gives up h's write locks on c.
func (h *Holder) Unwrite(c *Cell) {
	c.take(latched)
	defer c.Unlatch()
	h.table(c).locks.Unlock(&h.Party, locks.Write, intervals.Interval{Hi: clock.Infinity})
}

// Claim locks all of c's future: for reading and, if from is not zero, for
// writing from then on. If it cannot, h queues only if it is willing to.
func (h *Holder) Claim(c *Cell, from clock.Timestamp, willing bool) bool {
	if h.Reading(clock.Infinity); from != clock.Zero && (h.write == nil || h.write.writes.Min() != from) {
		h.Writing(intervals.Range(from, clock.Infinity))
	}
	if _, _, ok := h.ReadThinly(c, clock.Infinity); ok && (from == clock.Zero || h.WriteThinly(c)) {
		return true
	}
	g, holds := h.enter(c)
	defer c.Unlatch()
	var leader *wait.Party
	var writes intervals.Set
	if from != clock.Zero {
		past, _ := h.PassLocks(c)
		writes = intervals.Range(max(from, past+1), clock.Infinity)
		leader, _ = h.obstacle(g, holds, locks.Write, writes, policies.Wait)
	}
	reads := intervals.Range(c.ts+1, clock.Infinity)
	if leader == nil {
		leader, _ = h.obstacle(g, holds, locks.Read, reads, policies.Wait)
	}
	if leader == nil {
		g.locks.Acquire(&h.Party, locks.Read, reads)
		g.locks.Acquire(&h.Party, locks.Write, writes)
	} else if willing {
		h.queue(c, leader)
	}
	return leader == nil
}

// PassLocks seals past the locks that others have on a latched cell, and returns
// the last timestamp of those. It reports false if one has no end.
func (h *Holder) PassLocks(c *Cell) (past clock.Timestamp, ok bool) {
	if h.alone(c) {
		return clock.Zero, true
	}
	for lock := range h.table(c).locks.Unfrozen() {
		if lock.Owner != &h.Party {
			if lock.Interval.Hi == clock.Infinity {
				return past, false
			}
			past = max(past, lock.Interval.Hi)
		}
	}
	h.home.Time.Seal(past)
	return past, true
}

// Available returns which of timestamps h could write-lock on a latched cell.
func (h *Holder) Available(c *Cell, timestamps intervals.Set) intervals.Set {
	if timestamps = c.Unfrozen(timestamps); h.alone(c) {
		return timestamps
	}
	return h.table(c).locks.Available(&h.Party, locks.Write, timestamps)
}

// ReleaseLatched is Release for one cell, whose latch the caller has.
func (h *Holder) ReleaseLatched(c *Cell, freeze clock.Timestamp) {
	if h.releaseThinly(c, freeze) {
		return
	}
	g := c.guests()
	for lock := range g.locks.Unfrozen() {
		if lock.Owner == &h.Party && lock.Mode == locks.Read && freeze != clock.Zero {
			c.freezeReads(lock.Interval.Lo-1, h.frozenEnd(lock.Interval.Hi, freeze))
		}
	}
	g.locks.Release(&h.Party)
	h.leaveQueue(c)
}

// HasLine reports whether anyone has a turn at c, or waits for one.
func (c *Cell) HasLine() bool {
	if c.word.Load()&attended == 0 {
		return false
	}
	c.take(latched)
	defer c.Unlatch()
	return c.annex != nil && c.guests().lastTurn != nil
}

// TakeTurn puts h behind the last in c's line, and reports whether there was one.
func (h *Holder) TakeTurn(c *Cell) (waits bool) {
	c.take(latched)
	defer c.Unlatch()
	g := c.guests()
	if h.leader, g.lastTurn = g.lastTurn, &h.Party; h.leader != nil {
		h.home.Waits.Follow(&h.Party, h.leader, false)
	}
	return h.leader != nil
}

// EndTurn undoes TakeTurn. It must come before Release.
func (h *Holder) EndTurn(c *Cell) {
	c.take(latched)
	defer c.Unlatch()
	if g := c.guests(); g.lastTurn == &h.Party {
		g.lastTurn = nil
	}
}
