package txn

// Sleeping at a [wait.Gate], behind others that wait for the same condition.

import (
	"time"

	"github.com/mvtl/mvtl/internal/engine/wait"
	"github.com/mvtl/mvtl/internal/step"
)

// A Bookmark is a point in an attempt's reads.
type Bookmark struct {
	reads int
	blurs uint
}

// mostStops keeps a block that polls in a loop from growing without end.
const mostStops = 1024

// A stop says that some reads did nothing but find a gate's condition false, or
// a want unmet.
type stop struct {
	gate     *wait.Gate
	from, to int
	place    wait.Place
	lookout  bool

	board  Board // in place of a gate
	want   any
	remove func() bool
}

// A duty is a lookout's promise to pass its post on.
type duty struct {
	gate   *wait.Gate
	alarm  wait.Alarm
	cancel func() bool
}

// Bookmark returns the point that the attempt has reached.
func (h Handle) Bookmark() Bookmark {
	if t := h.txn; t != nil && t.guard() == h.status {
		return Bookmark{len(t.reads), t.blurs}
	}
	return Bookmark{} // the next read will refuse h
}

// StopAt says that the reads since b found the condition of g false, and that
// the block learns nothing else from them. Whoever stops at g must mean the same
// condition, so reads that met the attempt's own writes do not count. Nor do
// those of a View, which takes nothing that others wait for.
func (h Handle) StopAt(g *wait.Gate, b Bookmark) {
	h.Check()
	if t := h.txn; t.mayStop(b) && !t.readOnly {
		t.addStop(stop{gate: g}, b)
	}
}

func (t *Txn) mayStop(b Bookmark) bool { return t.blurs == b.blurs && len(t.stops) < mostStops }

// addStop has s cover the reads since b.
func (t *Txn) addStop(s stop, b Bookmark) {
	s.from, s.to = b.reads, len(t.reads)
	t.stops, t.customised = append(t.stops, s), true
}

func (t *Txn) forgetStops() {
	clear(t.stops)
	t.stops = t.stops[:0]
}

func (t *Txn) waitAtGates() {
	for i := range t.stops {
		if s := &t.stops[i]; s.gate != nil {
			s.lookout = s.gate.Wait(&s.place, t.notice.Alarm, t.arrival)
		}
	}
}

// lookoutTerm is how long a lookout whose block is slow, or stalls, can keep the
// next in line asleep.
const lookoutTerm = 10 * time.Millisecond

func (t *Txn) riseFromGates() {
	for i := range t.stops {
		if g, alarm := t.stops[i].gate, t.notice.Alarm; g != nil && g.Rise(&t.stops[i].place) {
			t.duties = append(t.duties, duty{g, alarm, step.After(lookoutTerm, func() { g.Pass(alarm) })})
		}
	}
}

// passGates gives up the posts that the call has not taken again.
func (t *Txn) passGates() {
	for _, d := range t.duties {
		d.cancel()
		d.gate.Pass(d.alarm)
	}
	clear(t.duties)
	t.duties = t.duties[:0]
}
