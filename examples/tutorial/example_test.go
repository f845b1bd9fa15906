package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func Example() {
	main()
	// Output: 70 30 <nil>
}

func Example_retry() {
	balance := stm.NewVar(0)
	go balance.Store(50)

	err := stm.Atomically(func(tx stm.Tx) error {
		if balance.Get(tx) < 20 {
			tx.Retry() // sleeps until balance is written
		}
		balance.Set(tx, balance.Get(tx)-20)
		return nil
	})
	fmt.Println(balance.Load(), err)
	// Output: 30 <nil>
}

func Example_timeout() {
	balance := stm.NewVar(0)
	timer := stm.NewTimer(10 * time.Millisecond)
	defer timer.Stop()

	withdraw := func(tx stm.Tx) error {
		tx.Check(balance.Get(tx) >= 20)
		balance.Set(tx, balance.Get(tx)-20)
		return nil
	}
	giveUp := func(tx stm.Tx) error {
		timer.Wait(tx)
		return errors.New("timed out")
	}
	fmt.Println(stm.Atomically(func(tx stm.Tx) error { return tx.OrElse(withdraw, giveUp) }))
	// Output: timed out
}

func Example_try() {
	checking, savings, shop := stm.NewVar(100), stm.NewVar(500), stm.NewVar(0)
	pay := func(tx stm.Tx, from *stm.Var[int]) error {
		if err := transfer(tx, from, shop, 95); err != nil { // the goods
			return err
		}
		return transfer(tx, from, shop, 10) // the postage
	}

	err := stm.Atomically(func(tx stm.Tx) error {
		err := tx.Try(func(tx stm.Tx) error { return pay(tx, checking) })
		if errors.Is(err, errFunds) {
			return pay(tx, savings) // checking has its 95 back
		}
		return err
	})
	fmt.Println(checking.Load(), savings.Load(), shop.Load(), err)
	// Output: 100 395 105 <nil>
}

func Example_onCommit() {
	var guests stm.Var[[]string] // the zero Var is ready to use
	err := stm.Atomically(func(tx stm.Tx) error {
		list := append(slices.Clone(guests.Get(tx)), "you")
		guests.Set(tx, list)
		tx.OnCommit(func() { fmt.Println("welcome, guest", len(list)) })
		return nil
	})
	fmt.Println(guests.Load(), err)
	// Output:
	// welcome, guest 1
	// [you] <nil>
}

func Example_view() {
	accounts := []*stm.Var[int]{stm.NewVar(70), stm.NewVar(30)}
	ctx := context.Background()
	total, err := stm.ViewValue(ctx, func(tx stm.Tx) (int, error) {
		sum := 0
		for _, account := range accounts {
			sum += account.Get(tx)
		}
		return sum, nil
	})
	fmt.Println(total, err)
	// Output: 100 <nil>
}

func Example_collections() {
	orders := collections.NewBoundedQueue[string](16)
	sold := collections.NewMap[string, int]()

	var g errgroup.Group
	g.Go(func() error {
		return stm.Atomically(func(tx stm.Tx) error {
			item, _ := orders.Pop(tx) // waits for an order
			n, _ := sold.Get(tx, item)
			sold.Set(tx, item, n+1)
			tx.OnCommit(func() { fmt.Println("sold:", item, n+1) })
			return nil
		})
	})
	g.Go(func() error {
		return stm.Atomically(func(tx stm.Tx) error {
			orders.Push(tx, "pear")
			return nil
		})
	})
	fmt.Println(g.Wait())
	// Output:
	// sold: pear 1
	// <nil>
}

func Example_policies() {
	rt := stm.New(stm.WithDefaultPolicy(policies.Prio(policies.Normal)))
	critical := stm.WithPolicy(policies.Prio(policies.Critical))

	checking, landlord := stm.NewVar(100), stm.NewVar(0)
	err := rt.Atomically(func(tx stm.Tx) error {
		return transfer(tx, checking, landlord, 80)
	}, critical, stm.WithName("rent"))

	rent := rt.Stats().ByName["rent"]
	fmt.Println(rent.Commits, rent.Aborts.Total(), err)
	// Output: 1 0 <nil>
}

func Example_result() {
	accounts := []*stm.Var[int]{stm.NewVar(70), stm.NewVar(30)}
	ctx := context.Background()
	fees, err := stm.AtomicallyValue(ctx, func(tx stm.Tx) (int, error) {
		collected := 0
		for _, account := range accounts {
			account.Update(tx, func(n int) int { return n - 1 })
			collected++
		}
		return collected, nil
	})
	fmt.Println(fees, err)
	// Output: 2 <nil>
}
