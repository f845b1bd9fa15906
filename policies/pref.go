package policies

import (
	"fmt"
	"slices"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

// Pref returns the preferential policy (the paper's Algorithm 5). It is [TO]
// with second choices: if an attempt cannot commit at its preferred timestamp,
// it tries that timestamp plus each offset, in the order given. An alternative
// that falls below the floor is moved up to it.
//
// Negative offsets are the useful ones: with only those, Pref commits whatever
// TO would. With no offsets, they are -1µs and -10µs.
//
// Pref panics if an offset is zero or over an hour either way, or if there are
// [MaxTries] or more.
func Pref(offsets ...time.Duration) Policy {
	if len(offsets) == 0 {
		return defaultPref
	}
	if len(offsets) >= MaxTries {
		panic(fmt.Sprintf("policies: Pref has %d offsets; the limit is %d", len(offsets), MaxTries-1))
	}
	for _, offset := range offsets {
		checkSpan("an offset of Pref", offset, -maxSpan)
		if offset == 0 {
			panic("policies: an offset of Pref is zero, which is the preferred timestamp itself")
		}
	}
	return newPref(offsets...)
}

var defaultPref = newPref(-time.Microsecond, -10*time.Microsecond)

type pref struct {
	offsets       []time.Duration // in order of preference, zero first
	before, after time.Duration
}

func newPref(offsets ...time.Duration) *pref {
	all := append([]time.Duration{0}, offsets...)
	return &pref{offsets: all, before: -slices.Min(all), after: slices.Max(all)}
}

// choice returns the i'th choice of timestamp, for an attempt whose window is w.
func (p *pref) choice(w intervals.Interval, i int) clock.Timestamp {
	preferred := max(w.Lo, w.Hi.Add(-p.after))
	return min(max(w.Lo, preferred.Add(p.offsets[i])), w.Hi)
}

func (p *pref) choices(w intervals.Interval) intervals.Set {
	choices := make([]clock.Timestamp, 0, 8)
	preferred, last := p.choice(w, 0), clock.Timestamp(-1)
	for _, offset := range slices.Backward(p.offsets) { // as a rule, from the earliest
		if ts := min(max(w.Lo, preferred.Add(offset)), w.Hi); ts != last {
			choices, last = append(choices, ts), ts
		}
	}
	return intervals.Points(choices...)
}

// remaining returns the n'th best choice among those that are still candidates.
func (p *pref) remaining(a Attempt, n int) (clock.Timestamp, bool) {
	w := a.Window(p.before, p.after)
	for i := range p.offsets {
		if ts := p.choice(w, i); a.Candidates.Contains(ts) {
			if n == 0 {
				return ts, true
			}
			n--
		}
	}
	return clock.Zero, false
}

func (*pref) Name() string { return "Pref" }

func (p *pref) Begin(a Attempt) Plan { return Plan{Candidates: p.choices(a.Window(p.before, p.after))} }

func (p *pref) ReadLocks(a Attempt) Read {
	return Read{Below: p.choice(a.Window(p.before, p.after), 0), UpTo: a.Candidates.Max(), Wait: Wait}
}

func (*pref) WriteLocks(Attempt) Write { return Write{} }

func (p *pref) CommitLocks(a Attempt, try int) Write {
	ts, ok := p.remaining(a, try)
	if !ok {
		return Write{}
	}
	return Write{Timestamps: intervals.Point(ts), Wait: NoWait}
}

func (p *pref) CommitTS(a Attempt) clock.Timestamp {
	ts, _ := p.remaining(a, 0)
	return ts
}

func (*pref) CommitGC(Attempt) bool { return false }
