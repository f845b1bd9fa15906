package embedded_test

import (
	"context"
	"fmt"
	"os"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/embedded"
	"github.com/mvtl/mvtl/stm"
)

func ExampleOpen() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "mvtl-data")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	for range 2 {
		c, err := embedded.Open(ctx, dir)
		if err != nil {
			panic(err)
		}
		runs := remote.Var[int](c, "runs")
		err = c.Atomically(ctx, func(tx stm.Tx) error {
			n := runs.Get(tx) + 1
			runs.Set(tx, n)
			tx.OnCommit(func() { fmt.Println("run", n) })
			return nil
		})
		if err != nil {
			panic(err)
		}
		_ = c.Close()
	}
	// Output:
	// run 1
	// run 2
}
