//go:build explore

package sched

import "math/rand/v2"

// Sample runs test under n schedules, which depend on seed alone. It returns a
// [*FailureError] for the first that fails.
//
// Half are random walks. The others follow PCT (Burckhardt, Kothari, Musuvathi
// and Nagarakatte, ASPLOS 2010): the ready thread of highest priority runs, and
// at a few random steps it drops to the lowest.
func Sample(test Test, seed uint64, n int) error {
	rng := rand.New(rand.NewPCG(seed, 0x5c4ed))
	r := new(Run)
	defer r.close()
	for i := range n {
		if i%2 == 0 {
			r.strategy = walk{rng, 2 << rng.IntN(6)}
		} else {
			r.strategy = newPriorities(rng, len(r.events))
		}
		if err := r.execute(test); err != nil {
			return explain(test, r, err)
		}
	}
	return nil
}

// A walk lets a thread run for stride steps on average.
type walk struct {
	rng    *rand.Rand
	stride int
}

func (w walk) pick(r *Run, ready set) (int, error) {
	id := r.running
	if len(r.events) == 0 || w.rng.IntN(w.stride) == 0 {
		id = w.rng.IntN(MaxThreads)
	}
	for !ready.has(id) {
		id = w.rng.IntN(MaxThreads)
	}
	return id, nil
}

type priorities struct {
	of     []int // by thread
	lowest int
	drops  map[int]bool // by step
}

// newPriorities spreads the drops over a run of about that many steps.
func newPriorities(rng *rand.Rand, steps int) *priorities {
	const maxDrops = 6
	p := &priorities{of: rng.Perm(MaxThreads), drops: make(map[int]bool)}
	for range 1 + rng.IntN(maxDrops) {
		p.drops[rng.IntN(steps+1)] = true
	}
	return p
}

func (p *priorities) pick(r *Run, ready set) (int, error) {
	yielded := (r.live &^ r.blocked &^ ready).has(r.running)
	if yielded || p.drops[len(r.events)] {
		p.lowest--
		p.of[r.running] = p.lowest
	}
	best := ready.first()
	for id, priority := range p.of {
		if ready.has(id) && priority > p.of[best] {
			best = id
		}
	}
	return best, nil
}
