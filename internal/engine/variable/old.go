package variable

// Keeping old versions, and letting them go. A method here needs the cell's
// latch, unless it takes it.

import (
	"slices"

	"github.com/mvtl/mvtl/clock"
)

// A Span is when a version was current: from From until just before Until.
type Span struct {
	From, Until clock.Timestamp
	Birth       uint64 // see birth.go; zero unless it is a young cell's initial value
}

// A Reader is whom a version is kept for. A positive one names a stalled pin.
type Reader int64

// The other Readers.
const (
	Nobody  Reader = -1
	Running Reader = 0 // an attempt that may end without a word
)

// Needs says who may read a version.
type Needs func(Span) Reader

func (v *version) span() Span { return Span{v.ts, v.until, v.value.birth()} }

// old returns the old versions, by rising timestamp. x may be nil.
func (x *Annex) old() []version {
	switch {
	case x == nil:
		return nil
	case x.only[0].until != clock.Zero:
		return x.only[:]
	case x.guests != nil:
		return x.guests.chain
	default:
		return nil
	}
}

func (c *Cell) insert(i int, v version) {
	x := c.extend()
	old := x.old()
	if len(old) == 0 {
		x.only[0] = v
		return
	}
	g := c.guests()
	if len(g.chain) == 0 {
		g.chain, x.only[0] = append(g.chain, old[0]), version{}
	}
	g.chain = slices.Insert(g.chain, i, v)
}

// Span returns that of the newest version, if it were replaced at until.
func (c *Cell) Span(until clock.Timestamp) Span { return Span{c.ts, until, c.birth()} }

// Retire keeps the newest version, which is about to be replaced at until.
func (c *Cell) Retire(until clock.Timestamp, needs Needs) {
	// A chain is pruned only once it has doubled, so that a long one costs a commit O(1).
	if n := len(c.annex.old()); n == 1 || n > 1 && n >= c.annex.guests.pruneAt {
		c.annex.prune(needs)
	}
	v := c.newest()
	v.until, v.value = until, v.value.born(c.birth())
	c.insert(len(c.annex.old()), v)
}

func (x *Annex) prune(needs Needs) {
	old := slices.DeleteFunc(x.old(), func(v version) bool { return needs(v.span()) == Nobody })
	g := x.guests
	if g == nil || len(g.chain) == 0 {
		return
	}
	if len(old) == 1 {
		x.only[0], old[0], old = old[0], version{}, old[:0]
	}
	if cap(old) > 16 && len(old) < cap(old)/4 {
		old = append([]version(nil), old...)
	}
	g.chain, g.pruneAt = old, 2*len(old)
}

// List returns the annex of c, unless a sweep is due to visit it already. The
// caller must then see that one does.
func (c *Cell) List() *Annex {
	word := c.word.Load()
	if word&listed != 0 {
		return nil
	}
	c.word.Store(word | listed)
	if x := c.extend(); x.cell == nil {
		x.cell = c
	}
	return c.annex
}

// A Sweeper decides on the old versions of the annexes that it visits.
type Sweeper struct {
	Needs Needs
	// Park has x visited again once the stalled pin r is gone.
	Park func(r Reader, x *Annex)
	// Every running attempt either has a timestamp pinned, or began after this.
	Settled clock.Timestamp
}

// Visit prunes x, which was listed or else parked, and reports whether the
// caller must list it for the next sweep.
func (s *Sweeper) Visit(x *Annex, wasListed bool) (again bool) {
	c := x.cell
	c.take(latched)
	if c.annex != x {
		c.Unlatch()
		return false
	}
	x.prune(s.Needs)
	old := x.old()
	for i := range old {
		again = s.keep(x, &old[i], s.Needs(old[i].span())) || again
	}
	var origin *Cell
	if len(old) == 0 && x.guests != nil && x.guests.origin != nil {
		if r := s.needsShadow(c); r == Nobody {
			origin = x.guests.origin
		} else {
			again = s.keep(x, &x.only[0], r)
		}
	}
	switch word := c.word.Load(); {
	case word&listed != 0 && !wasListed:
		again = false
	case again:
		c.word.Store(word | listed)
	default:
		c.word.Store(word &^ listed)
	}
	if c.Unlatch(); origin != nil {
		origin.dropShadow(c, s)
	}
	return again
}

// keep notes that v stays for r, and reports whether the next sweep must look again.
func (s *Sweeper) keep(x *Annex, v *version, r Reader) bool {
	if r != v.reader && r != Running {
		s.Park(r, x)
	}
	v.reader = r
	return r == Running
}
