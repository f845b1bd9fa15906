package policies_test

import (
	"fmt"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

// Transactions under different policies can share variables.
func Example() {
	seats := stm.NewVar(10)
	book := func(tx stm.Tx) error {
		seats.Set(tx, seats.Get(tx)-1)
		return nil
	}
	_ = stm.Atomically(book)
	_ = stm.Atomically(book, stm.WithPolicy(policies.Pessimistic()))
	_ = stm.Atomically(book, stm.WithPolicy(policies.Prio(policies.Critical)))
	fmt.Println(seats.Load())
	// Output: 7
}

// A policy is chosen for one call, or as the default of a runtime.
func Example_choosing() {
	block := func(stm.Tx) error { return nil }

	err := stm.Atomically(block, stm.WithPolicy(policies.Pessimistic())) // for one call
	rt := stm.New(stm.WithDefaultPolicy(policies.TO()))                  // for a runtime

	fmt.Println(err, rt.Atomically(block), rt.Stats().ByPolicy["TO"].Commits)
	// Output: <nil> <nil> 1
}

// impatient is two-phase locking that aborts rather than wait to write.
type impatient struct{ policies.Policy }

func (impatient) Name() string { return "Impatient" }

func (impatient) WriteLocks(a policies.Attempt) policies.Write {
	return policies.Write{Timestamps: a.Candidates, Wait: policies.NoWait}
}

// A policy can embed another, and answer some of the questions itself.
func ExamplePolicy() {
	rt := stm.New(stm.WithDefaultPolicy(impatient{policies.Pessimistic()}))
	hits := stm.NewVar(0)
	_ = rt.Atomically(func(tx stm.Tx) error {
		hits.Set(tx, hits.Get(tx)+1)
		return nil
	})
	fmt.Println(hits.Load(), rt.Stats().ByPolicy["Impatient"].Commits)
	// Output: 1 1
}
