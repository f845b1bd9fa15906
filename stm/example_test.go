package stm_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func ExampleAtomically() {
	from, to := stm.NewVar(100), stm.NewVar(0)
	transfer := func(amount int) error {
		return stm.Atomically(func(tx stm.Tx) error {
			to.Set(tx, to.Get(tx)+amount)
			if from.Update(tx, func(n int) int { return n - amount }) < 0 {
				return errors.New("not enough money") // undoes both writes
			}
			return nil
		})
	}
	fmt.Println(transfer(70), from.Load(), to.Load())
	fmt.Println(transfer(70), from.Load(), to.Load())
	// Output:
	// <nil> 30 70
	// not enough money 30 70
}

func ExampleAtomicallyContext() {
	ready := stm.NewVar(false)
	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		tx.Check(ready.Get(tx))
		return nil
	}))
	// Output: context deadline exceeded
}

func ExampleView() {
	checking, savings := stm.NewVar(30), stm.NewVar(70)
	var total int
	_ = stm.View(func(tx stm.Tx) error {
		total = checking.Get(tx) + savings.Get(tx)
		return nil
	})
	fmt.Println(total)
	// Output: 100
}

func ExampleTx_Check() {
	balance := stm.NewVar(0)
	go balance.Store(50)
	_ = stm.Atomically(func(tx stm.Tx) error {
		tx.Check(balance.Get(tx) >= 20) // sleeps until the deposit
		balance.Set(tx, balance.Get(tx)-20)
		return nil
	})
	fmt.Println(balance.Load())
	// Output: 30
}

func ExampleTx_OrElse() {
	window, aisle := stm.NewVar(0), stm.NewVar(3)
	take := func(name string, free *stm.Var[int]) func(stm.Tx) error {
		return func(tx stm.Tx) error {
			tx.Check(free.Get(tx) > 0)
			free.Set(tx, free.Get(tx)-1)
			tx.OnCommit(func() { fmt.Println("booked:", name) })
			return nil
		}
	}
	_ = stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(take("window", window), take("aisle", aisle))
	})
	// Output: booked: aisle
}

func ExampleTx_Try() {
	orders, gifts := stm.NewVar(0), stm.NewVar(0)
	_ = stm.Atomically(func(tx stm.Tx) error {
		orders.Set(tx, orders.Get(tx)+1)
		_ = tx.Try(func(tx stm.Tx) error {
			if gifts.Update(tx, func(n int) int { return n - 1 }) < 0 {
				return errors.New("no gift left") // the order still stands
			}
			return nil
		})
		return nil
	})
	fmt.Println(orders.Load(), gifts.Load())
	// Output: 1 0
}

func ExampleTimer() {
	reply := stm.NewVar("")
	timeout := stm.NewTimer(time.Millisecond)
	defer timeout.Stop()
	fmt.Println(stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(
			func(tx stm.Tx) error { tx.Check(reply.Get(tx) != ""); return nil },
			func(tx stm.Tx) error { timeout.Wait(tx); return errors.New("timed out") },
		)
	}))
	// Output: timed out
}

func ExampleRuntime_Stats() {
	rt := stm.New(stm.WithDefaultPolicy(policies.Pessimistic()))
	hits := stm.NewVar(0)
	for range 3 {
		_ = rt.Atomically(func(tx stm.Tx) error {
			hits.Set(tx, hits.Get(tx)+1)
			return nil
		}, stm.WithName("hit"))
	}
	stats := rt.Stats()
	fmt.Println(stats.ByName["hit"].Commits, stats.ByPolicy["Pessimistic"].Aborts.Total())
	// Output: 3 0
}
