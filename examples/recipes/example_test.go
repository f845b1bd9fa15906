package recipes

import (
	"context"
	"fmt"

	"github.com/mvtl/mvtl/stm"
)

func ExamplePool() {
	ctx := context.Background()
	pool, stock := NewPool[string](100), stm.NewVar(5)
	done := make(chan error)
	go func() {
		done <- pool.Run(ctx, 4, func(_ context.Context, order string) error {
			fmt.Println("shipping", order)
			return nil
		})
	}()

	// The stock goes down if and only if the job is accepted.
	err := stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		stock.Set(tx, stock.Get(tx)-1)
		return pool.Submit(tx, "a pear")
	})
	fmt.Println(err, stm.Atomically(pool.Close), <-done, stock.Load())
	// Output:
	// shipping a pear
	// <nil> <nil> <nil> 4
}
