//go:build explore

package explore

import (
	"math/rand/v2"
	"slices"

	"github.com/mvtl/mvtl/internal/check/explore/sched"
	"github.com/mvtl/mvtl/policies"
)

// generate returns a program of two to four threads with up to three calls each.
func generate(seed uint64) program {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 0x9e0))}
	for range 2 + g.IntN(3) {
		g.variables = append(g.variables, variable(g.IntN(int(numVariables))))
	}
	for range 1 + g.IntN(3) {
		g.policies = append(g.policies, pick(g.Rand, optimists), pick(g.Rand, locking), asked{pick(g.Rand, locking)})
	}
	p := program{clock: clockKind(g.IntN(int(numClocks)))}
	switch g.IntN(8) {
	case 0:
		g.policies = append(g.policies, unlucky, unlucky)
	case 1, 2:
		g.policies, g.long = adaptives, true
	case 3:
		g.long = true
	}
	if g.long {
		p.start = credited
		if g.IntN(3) == 0 {
			p.clock = leaping
		}
	}
	for _, s := range []start{cold, oneLane, bloated, worn, fullBoard, counted} {
		if g.IntN(3) == 0 {
			p.start |= s
		}
	}
	p.threads = make([]thread, 2+g.IntN(sched.MaxThreads-1))
	for id := range p.threads {
		for range 1 + g.IntN(3) {
			p.threads[id] = append(p.threads[id], g.call())
		}
	}
	return p
}

var optimists = []policies.Policy{adaptive, impatient, hasty}

type generator struct {
	*rand.Rand
	variables []variable
	policies  []policies.Policy
	long      bool // half of the blocks have many reads

	// written holds what the calls so far are sure to write. A call awaits only
	// those, so no correct run waits for ever.
	written []variable
}

func pick[T any](rng *rand.Rand, from []T) T { return from[rng.IntN(len(from))] }

func (g *generator) variable() variable { return pick(g.Rand, g.variables) }

func (g *generator) call() call {
	var c call
	switch n := g.IntN(16); {
	case n < 1:
		c = sweep()
	case n < 3:
		c = load(g.variable())
	case n < 5:
		c = store(g.variable())
	case n < 8:
		c = view(g.ops(false)...)
		switch g.IntN(4) {
		case 0:
			c.kind = watchCall
		case 1:
			c = snapshot(r(g.variable()), r(g.variable()))
		}
	default:
		c = tx(pick(g.Rand, g.policies), g.ops(true)...)
		switch g.IntN(12) {
		case 0:
			c.ops = append(c.ops, fail())
			return c
		case 1:
			return c.givingUp(onConflict)
		}
	}
	for _, o := range c.ops {
		if o.kind == writeOp {
			g.written = append(g.written, o.key)
		}
	}
	return c
}

func (g *generator) ops(writes bool) []op {
	ops := make([]op, 1+g.IntN(4))
	for i := range ops {
		switch n := g.IntN(20); {
		case n == 0 && len(g.written) > 0:
			ops[i] = await(pick(g.Rand, g.written))
		case n == 1 && len(g.written) > 0:
			ops[i] = either(g.variable(), pick(g.Rand, g.written))
		case n == 2 && len(g.written) > 0:
			ops[i] = awaitOrStop(g.variable(), pick(g.Rand, g.written))
		case n >= 11 && writes:
			ops[i] = w(g.variable())
		default:
			ops[i] = r(g.variable())
		}
	}
	if g.long && g.IntN(2) == 0 {
		ops = slices.Insert(ops, g.IntN(len(ops)), pad())
	}
	return ops
}
