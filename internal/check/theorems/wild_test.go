package theorems

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/mvtl/mvtl/clock"
	"github.com/mvtl/mvtl/internal/check/catalog"
	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/policies"
)

// wild is a policy that answers at random, and illegally too. Noise alone would
// hardly ever commit, so it gives some answers as a random built-in policy would.
type wild struct {
	name    string
	seed    uint64
	noise   float64 // the share of answers that are made up
	answers atomic.Uint64

	// relentAfter is the number of conflicts in a row after which it answers as
	// Pessimistic, for calls that have no limit on attempts. Zero means never.
	relentAfter int
}

// newWilds returns a policy that is seldom, one that is often, and one that is
// always made up, and a liar.
func newWilds(seed uint64, relentAfter int) []policies.Policy {
	return []policies.Policy{
		&wild{name: "Odd", seed: 3 * seed, noise: 0.15, relentAfter: relentAfter},
		&wild{name: "Wild", seed: 3*seed + 1, noise: 0.5, relentAfter: relentAfter},
		&wild{name: "Mad", seed: 3*seed + 2, noise: 1, relentAfter: relentAfter},
		liar{&wild{name: "Liar", seed: ^seed, noise: 0.3, relentAfter: relentAfter}},
	}
}

var builtIn = catalog.Policies()

func (w *wild) dice() *rand.Rand {
	return rand.New(rand.NewPCG(w.seed, w.answers.Add(1)*0x9e3779b97f4a7c15))
}

func (w *wild) relents(conflicts int) bool { return w.relentAfter > 0 && conflicts >= w.relentAfter }

// source returns a policy to copy the next answer from, or else dice to make it up.
func (w *wild) source(a policies.Attempt) (policies.Policy, dice) {
	if w.relents(a.Conflicts) {
		return policies.Pessimistic(), dice{}
	}
	rng := w.dice()
	if rng.Float64() < w.noise {
		return nil, dice{rng, a}
	}
	// One policy for the attempt, so that its answers fit together.
	return oneOf(newRand(w.seed^uint64(a.Now)), builtIn), dice{}
}

func (w *wild) Name() string { return w.name }

func (w *wild) Optimistic(conflicts, _ int) bool {
	return !w.relents(conflicts) && w.dice().IntN(6) == 0
}

func (w *wild) Begin(a policies.Attempt) policies.Plan {
	p, d := w.source(a)
	if p != nil {
		return p.Begin(a)
	}
	return policies.Plan{Candidates: d.set(), Critical: d.IntN(4) == 0}
}

func (w *wild) ReadLocks(a policies.Attempt) policies.Read {
	p, d := w.source(a)
	if p != nil {
		return p.ReadLocks(a)
	}
	return policies.Read{Below: d.timestamp(), UpTo: d.timestamp(), Wait: d.waiting()}
}

func (w *wild) WriteLocks(a policies.Attempt) policies.Write {
	p, d := w.source(a)
	if p != nil {
		return p.WriteLocks(a)
	}
	return d.write()
}

func (w *wild) CommitLocks(a policies.Attempt, try int) policies.Write {
	p, d := w.source(a)
	if p != nil {
		return p.CommitLocks(a, try)
	}
	return d.write()
}

func (w *wild) CommitTS(a policies.Attempt) clock.Timestamp {
	p, d := w.source(a)
	if p != nil {
		return p.CommitTS(a)
	}
	return d.timestamp()
}

func (w *wild) CommitGC(a policies.Attempt) bool {
	p, d := w.source(a)
	if p != nil {
		return p.CommitGC(a)
	}
	return d.IntN(2) == 0
}

// A liar is a wild policy with an outline, which its other answers ignore.
type liar struct{ *wild }

func (l liar) Outline(now, floor clock.Timestamp, uncertainty time.Duration, conflicts int) (intervals.Set, clock.Timestamp, policies.Habits) {
	if l.relents(conflicts) {
		return intervals.Set{}, clock.Zero, policies.Habits{}
	}
	d := dice{l.dice(), policies.Attempt{Now: now, Floor: floor}}
	candidates, pick, _ := oneOf(d.Rand, builtIn).(policies.Outliner).Outline(now, floor, uncertainty, conflicts)
	if n := d.IntN(4); n > 0 {
		if n > 1 {
			candidates = d.set()
		}
		if n > 2 {
			candidates = candidates.Clip(max(floor, 1), clock.Infinity) // or most are refused
		}
		d.attempt.Candidates = candidates.Clip(clock.Zero, clock.Infinity)
		pick = d.timestamp()
	}
	return candidates, pick, policies.Habits{Eager: d.IntN(2) == 0, Collects: d.IntN(2) == 0, Critical: d.IntN(4) == 0}
}

// dice make up answers for one attempt.
type dice struct {
	*rand.Rand
	attempt policies.Attempt
}

var extremes = []clock.Timestamp{
	math.MinInt64, -1, clock.Zero, 1, clock.Infinity / 2, clock.Infinity - 1, clock.Infinity, clock.Infinity,
}

// timestamp returns a candidate, a neighbour of a time that matters, or worse.
func (d dice) timestamp() clock.Timestamp {
	a := d.attempt
	switch n := d.IntN(12); {
	case n < 6 && !a.Candidates.Empty():
		span := a.Candidates.At(d.IntN(a.Candidates.Len()))
		inside := span.Lo + clock.Timestamp(d.Int64N(int64(min(span.Hi-span.Lo, 5*spacing))+1))
		return oneOf(d.Rand, []clock.Timestamp{span.Lo, span.Hi, span.Hi, inside, inside, span.Lo - 1, span.Hi.Add(1)})
	case n < 9:
		reach := oneOf(d.Rand, []int{2, 5 * spacing, 100 * spacing})
		return oneOf(d.Rand, []clock.Timestamp{a.Now, a.Start()}) + clock.Timestamp(d.IntN(2*reach+1)-reach)
	case n < 10:
		return a.Now.Add(oneOf(d.Rand, []time.Duration{-time.Hour, time.Second, 3 * time.Hour, 3*time.Hour + 1, 1000 * time.Hour}))
	case n < 11:
		return oneOf(d.Rand, extremes)
	}
	return clock.Timestamp(d.Uint64())
}

// set returns up to three points and ranges. It may be empty.
func (d dice) set() (s intervals.Set) {
	for range oneOf(d.Rand, []int{0, 1, 1, 1, 2, 2, 3, 3}) {
		lo, hi := d.timestamp(), d.timestamp()
		s = s.Union(oneOf(d.Rand, []intervals.Set{
			intervals.Point(lo), intervals.Range(lo, hi), intervals.Range(min(lo, hi), max(lo, hi)),
			intervals.Range(lo, clock.Infinity),
		}))
	}
	return s
}

func (d dice) waiting() policies.Waiting {
	return oneOf(d.Rand, []policies.Waiting{policies.NoWait, policies.Wait, policies.Wait, policies.WaitIfEmpty, 3, math.MaxUint8})
}

func (d dice) write() policies.Write {
	if d.IntN(3) == 0 {
		return policies.Write{Timestamps: d.attempt.Candidates, Wait: d.waiting()}
	}
	return policies.Write{Timestamps: d.set(), Wait: d.waiting()}
}
