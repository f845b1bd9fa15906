//go:build explore

package sched

import (
	"errors"
	"unsafe"
)

// ErrUnrepeatable means that a test took other steps under the same schedule.
var ErrUnrepeatable = errors.New("sched: the test is not deterministic")

// Exhaust runs test under every schedule that has at most bound preemptions,
// or under one that differs only in the order of steps that commute. It returns
// the number of runs, and a [*FailureError] for the first that fails.
//
// A preemption is a switch away from a thread that could have gone on.
func Exhaust(test Test, bound int) (runs int, err error) {
	return exhaust(test, &search{bound: bound})
}

func exhaust(test Test, s *search) (runs int, err error) {
	r := &Run{strategy: s}
	defer r.close()
	s.objects = make(map[unsafe.Pointer]int)
	for {
		runs++
		s.used = 0
		if err := r.execute(test); err != nil {
			return runs, explain(test, r, err)
		}
		if len(r.events) != len(s.path) {
			return runs, ErrUnrepeatable
		}
		s.findRaces(r.events)
		if !s.backtrack() {
			return runs, nil
		}
	}
}

// A search walks the tree of schedules depth first.
//
// It preempts a thread before a step only if that step has raced: in some run
// that took it, another thread later used the same object with no write in
// between, and one of the two wrote. Nothing is lost. If the steps of the other
// threads all commute with it, preempting just after it is the same schedule.
// If not, the first that does not commute shows up as that race.
type search struct {
	bound     int
	unreduced bool // preempt before every step

	path []choice // one for each step
	used int      // preemptions in this run

	objects map[unsafe.Pointer]int // positions in uses
	uses    []use
}

type choice struct {
	thread       int
	ready, tried set
	free         bool // trying another thread is no preemption
	affordable   bool
	raced        bool
}

// A use holds the last steps on an object, as positions in the path plus one.
type use struct {
	write int
	reads [MaxThreads]int // since the write
}

func (s *search) pick(r *Run, ready set) (int, error) {
	n := len(r.events)
	free := n == 0 || !ready.has(r.running)
	if n == len(s.path) {
		c := choice{thread: r.running, ready: ready, free: free, affordable: s.used < s.bound, raced: s.unreduced}
		if free {
			c.thread = ready.first()
		}
		s.path = append(s.path, c)
	}
	c := &s.path[n]
	if c.ready != ready {
		return 0, ErrUnrepeatable
	}
	if !free && c.thread != r.running {
		s.used++
	}
	return c.thread, nil
}

func (s *search) findRaces(events []event) {
	clear(s.objects)
	s.uses = s.uses[:0]
	for n, e := range events {
		i, known := s.objects[e.object]
		if !known {
			i, s.uses = len(s.uses), append(s.uses, use{})
			s.objects[e.object] = i
		}
		u := &s.uses[i]
		s.race(u.write, e)
		if !e.wrote {
			u.reads[e.thread] = n + 1
			continue
		}
		for _, read := range u.reads {
			s.race(read, e)
		}
		*u = use{write: n + 1}
	}
}

func (s *search) race(earlier int, later event) {
	if earlier > 0 && s.path[earlier-1].thread != later.thread {
		s.path[earlier-1].raced = true
	}
}

// backtrack changes the last choice that has an alternative, if there is one.
func (s *search) backtrack() bool {
	for ; len(s.path) > 0; s.path = s.path[:len(s.path)-1] {
		c := &s.path[len(s.path)-1]
		c.tried |= only(c.thread)
		if left := c.ready &^ c.tried; left != 0 && (c.free || c.affordable && c.raced) {
			c.thread = left.first()
			return true
		}
	}
	return false
}
