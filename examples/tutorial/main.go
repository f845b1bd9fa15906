// Tutorial is the first program of docs/tutorial.md. The rest of that page's
// code is in example_test.go. The other test files run the code of
// docs/snapshots.md and docs/contention.md.
package main

import (
	"errors"
	"fmt"

	"github.com/mvtl/mvtl/stm"
)

var errFunds = errors.New("not enough money")

func transfer(tx stm.Tx, from, to *stm.Var[int], amount int) error {
	if from.Get(tx) < amount {
		return errFunds
	}
	from.Set(tx, from.Get(tx)-amount)
	to.Set(tx, to.Get(tx)+amount)
	return nil
}

func main() {
	checking, savings := stm.NewVar(100), stm.NewVar(0)
	err := stm.Atomically(func(tx stm.Tx) error {
		return transfer(tx, checking, savings, 30)
	})
	fmt.Println(checking.Load(), savings.Load(), err) // 70 30 <nil>
}
