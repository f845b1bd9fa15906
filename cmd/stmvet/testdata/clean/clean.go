package clean

import "github.com/mvtl/mvtl/stm"

func Transfer(from, to *stm.Var[int], amount int) error {
	return stm.Atomically(func(tx stm.Tx) error {
		tx.Check(from.Get(tx) >= amount)
		from.Set(tx, from.Get(tx)-amount)
		balance := to.Update(tx, func(n int) int { return n + amount })
		tx.OnCommit(func() { println(balance) })
		return nil
	})
}
