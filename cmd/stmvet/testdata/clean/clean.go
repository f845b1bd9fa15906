package clean

import (
	"log"
	"maps"

	"github.com/mvtl/mvtl/stm"
)

func Transfer(from, to *stm.Var[int], amount int) error {
	return stm.Atomically(func(tx stm.Tx) error {
		tx.Check(from.Get(tx) >= amount)
		from.Set(tx, from.Get(tx)-amount)
		balance := to.Update(tx, func(n int) int { return n + amount })
		tx.OnCommit(func() { println(balance) })
		return nil
	})
}

// Restock is the example in docs/stmvet.md.
func Restock(stock *stm.Var[map[string]int]) error {
	var total int
	err := stm.Atomically(func(tx stm.Tx) error {
		total = 0                      // without this, a rerun counts twice
		m := maps.Clone(stock.Get(tx)) // without Clone, others see the change at once
		m["pear"] = 3
		stock.Set(tx, m)
		for _, n := range m {
			total += n
		}
		tx.OnCommit(func() { log.Print(total) })
		return nil
	})
	return err
}
