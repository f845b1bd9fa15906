package variable

// Waiting for a cell to be written.

import "github.com/mvtl/mvtl/internal/engine/wait"

// A Seat is one waiter's place at one cell. The seats of a cell form a ring in
// order of arrival, so that leaving takes constant time.
type Seat struct {
	cell       *Cell
	state      uint64 // what the waiter saw
	notice     *wait.Notice
	prev, next *Seat // under the cell's latch
}

// Seat returns a seat for one who saw c in that State. It must not be copied
// between Take and Leave, nor may n change.
func (c *Cell) Seat(state uint64, n *wait.Notice) Seat {
	return Seat{cell: c, state: state, notice: n}
}

// Take has the next commit to the cell deliver the notice, unless one came first.
// One latch covers both, so a commit either shows in the State or finds the seat.
func (s *Seat) Take() bool {
	c := s.cell
	c.take(latched)
	defer c.Unlatch()
	if c.State() != s.state {
		return false
	}
	g := c.guests()
	if g.seats == nil {
		g.seats, s.prev, s.next = s, s, s
	} else if last := g.seats.prev; last.notice != s.notice {
		s.prev, s.next, last.next, g.seats.prev = last, g.seats, s, s
	}
	return true
}

// Leave undoes Take, and reports whether the cell was written meanwhile.
func (s *Seat) Leave() (written bool) {
	c := s.cell
	if c.State()&^Writing != s.state {
		return true // that commit emptied the ring
	}
	c.take(latched)
	defer c.Unlatch()
	if s.next != nil {
		if g := c.guests(); s.next == s {
			g.seats = nil
		} else if s.prev.next, s.next.prev = s.next, s.prev; g.seats == s {
			g.seats = s.next
		}
		s.prev, s.next = nil, nil
	}
	return c.State() != s.state
}

// News is what a commit must pass on once it has released its latches.
type News struct {
	Notices []wait.Notice
	Sampled []*Cell
}

func (n *News) collect(c *Cell) {
	g := c.guests()
	if s := g.seats; s != nil {
		for s.prev.next = nil; s != nil; {
			n.Notices = append(n.Notices, *s.notice)
			s, s.prev, s.next = s.next, nil, nil
		}
	}
	if g.seats = nil; g.sampled {
		g.sampled, n.Sampled = false, append(n.Sampled, c)
	}
}

// Sample has the next commit to c add it to its News.
func (c *Cell) Sample() {
	c.take(latched)
	c.guests().sampled = true
	c.Unlatch()
}
