package wait

import (
	"container/heap"

	"github.com/mvtl/mvtl/internal/step"
)

// A Gate gathers the sleepers that wait for one condition, such as an item in a
// queue, so that a commit wakes one of them and not all. That one, the lookout,
// sleeps on the variables behind the condition. The others sleep until it
// passes its post on. The zero Gate is ready.
//
// No wake-up is lost, because while anyone waits here there is a lookout. It
// either sleeps on a reading of the condition that no commit has touched, or is
// awake and will call Wait again or Pass.
type Gate struct {
	mu      step.Mutex
	lookout Alarm // of its latest sleep here
	line    line
}

// A Place is a sleeper's at one Gate.
type Place struct {
	alarm   Alarm
	arrival uint64
	index   int // in the line, plus one; under the gate's mutex
}

// Wait puts a sleeper at g, and reports whether it is the lookout. If not, the
// alarm rings once it is, and p must not be copied until Rise.
func (g *Gate) Wait(p *Place, a Alarm, arrival uint64) (lookout bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	*p = Place{alarm: a, arrival: arrival}
	if lookout = g.lookout.parker == nil || g.lookout.parker == a.parker; lookout {
		g.lookout = a
	} else {
		heap.Push(&g.line, p)
	}
	return lookout
}

// Rise undoes Wait, and reports whether others now depend on the sleeper as
// their lookout. If so, it must call Pass.
func (g *Gate) Rise(p *Place) (owes bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case p.index != 0:
		heap.Remove(&g.line, p.index-1)
	case g.lookout != p.alarm:
	case len(g.line) == 0:
		g.lookout = Alarm{}
	default:
		return true
	}
	return false
}

// Pass makes the first in line the lookout, unless the one that slept with a
// has called Wait again or has passed already.
func (g *Gate) Pass(a Alarm) {
	var next Alarm
	g.mu.Lock()
	if g.lookout == a {
		if len(g.line) > 0 {
			next = heap.Pop(&g.line).(*Place).alarm
		}
		g.lookout = next
	}
	g.mu.Unlock()
	if next.parker != nil {
		next.Ring()
	}
}

// A line is a heap by arrival, so that one who was woken for something else
// comes back to its old place.
type line []*Place

func (l *line) Len() int           { return len(*l) }
func (l *line) Less(i, j int) bool { return (*l)[i].arrival < (*l)[j].arrival }

func (l *line) Swap(i, j int) {
	s := *l
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i+1, j+1
}

func (l *line) Push(place any) {
	*l = append(*l, place.(*Place))
	place.(*Place).index = len(*l)
}

func (l *line) Pop() any {
	last := len(*l) - 1
	p := (*l)[last]
	(*l)[last], *l, p.index = nil, (*l)[:last], 0
	if last == 0 && cap(*l) > 64 {
		*l = nil
	}
	return p
}
