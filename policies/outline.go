package policies

// The outlines of the built-in policies. Each repeats, for an attempt that
// meets no other, what the policy's own file says.

import (
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/intervals"
)

func (to) Outline(now, floor clock.Timestamp, _ time.Duration, _ int) (intervals.Set, clock.Timestamp, Habits) {
	return intervals.Point(max(now, floor)), max(now, floor), Habits{}
}

func (ghostbuster) Outline(now, floor clock.Timestamp, _ time.Duration, _ int) (intervals.Set, clock.Timestamp, Habits) {
	return intervals.Point(max(now, floor)), max(now, floor), Habits{Collects: true}
}

func (p *pref) Outline(now, floor clock.Timestamp, _ time.Duration, _ int) (intervals.Set, clock.Timestamp, Habits) {
	w := window(now, floor, p.before, p.after)
	return p.choices(w), p.choice(w, 0), Habits{}
}

func (p epsilonClock) Outline(now, floor clock.Timestamp, uncertainty time.Duration, _ int) (intervals.Set, clock.Timestamp, Habits) {
	epsilon := max(p.epsilon, uncertainty)
	w := window(now, floor, epsilon, epsilon)
	return intervals.Range(w.Lo, w.Hi), w.Lo, Habits{Eager: true, Collects: true}
}

func (p mvtil) Outline(now, floor clock.Timestamp, _ time.Duration, _ int) (intervals.Set, clock.Timestamp, Habits) {
	w := window(now, floor, 0, p.delta)
	pick := w.Lo
	if p.pick == Late {
		pick = w.Hi
	}
	return intervals.Range(w.Lo, w.Hi), pick, Habits{Eager: true, Collects: true}
}

func (pessimistic) Outline(_, floor clock.Timestamp, _ time.Duration, _ int) (intervals.Set, clock.Timestamp, Habits) {
	return intervals.Range(floor, clock.Infinity), floor, Habits{Eager: true, Collects: true}
}

func (critical) Outline(_, floor clock.Timestamp, _ time.Duration, _ int) (intervals.Set, clock.Timestamp, Habits) {
	return intervals.Range(floor, clock.Infinity), floor, Habits{Eager: true, Collects: true, Critical: true}
}

func (adaptive) Outline(_, floor clock.Timestamp, _ time.Duration, _ int) (intervals.Set, clock.Timestamp, Habits) {
	return intervals.Range(floor, clock.Infinity), clock.Infinity, Habits{Collects: true}
}
