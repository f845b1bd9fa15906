package stm_test

// Ways to give a block a rival at an exact point.

import (
	"strconv"
	"sync"
	"testing/synctest"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

var (
	ordering = stm.WithPolicy(policies.TO())
	critical = stm.WithPolicy(policies.Prio(policies.Critical))
)

// scaled shrinks a size under the race detector and on 32 bits, which is often emulated.
func scaled(n int) int {
	if underRace || strconv.IntSize == 32 {
		return n / 8
	}
	return n
}

// elsewhere runs f to its end on another goroutine, so that it is not nested.
func elsewhere(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}

// stay runs a block that does not end until leave is called. It needs a bubble.
func stay(rt *stm.Runtime, block func(stm.Tx), opts ...stm.Option) (leave func()) {
	gate := make(chan struct{})
	done := start(func() { must(rt, func(tx stm.Tx) { block(tx); <-gate }, opts...) })
	return sync.OnceFunc(func() {
		close(gate)
		<-done
		synctest.Wait()
	})
}

// fastAttempts is how many attempts of a small block Adaptive runs before it escalates.
const fastAttempts = 3

// escalating returns a block whose attempts on the fast path all conflict, on a
// variable of its own. It tells body whether they are over.
func escalating(body func(tx stm.Tx, escalated bool)) func(stm.Tx) {
	own, attempts := stm.NewVar(0), 0
	return func(tx stm.Tx) {
		attempts++
		own.Update(tx, increment)
		body(tx, attempts > fastAttempts)
		if attempts <= fastAttempts {
			elsewhere(func() { own.Store(own.Load()) }) // the Load rules out a commit in the past
		}
	}
}

func updateAll(tx stm.Tx, vars []stm.Var[int]) {
	for i := range vars {
		vars[i].Update(tx, increment)
	}
}

func sum(tx stm.Tx, vars []stm.Var[int]) (total int) {
	for i := range vars {
		total += vars[i].Get(tx)
	}
	return total
}

func total(rt *stm.Runtime, vars []stm.Var[int]) (n int) {
	mustView(rt, func(tx stm.Tx) { n = sum(tx, vars) })
	return n
}

func transfer(tx stm.Tx, from, to *stm.Var[int]) {
	from.Set(tx, from.Get(tx)-1)
	to.Set(tx, to.Get(tx)+1)
}
