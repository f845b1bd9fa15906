package remote_test

import (
	"context"
	"fmt"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

func Example() {
	ctx := context.Background()
	c, err := remote.Dial(ctx, sharedAddress("mvtl")) // a node's HOST:PORT
	if err != nil {
		panic(err)
	}
	defer func() { _ = c.Close() }()

	from, to := remote.Var[int](c, "accounts/ada"), remote.Var[int](c, "accounts/bob")
	err = c.Atomically(ctx, func(tx stm.Tx) error {
		remote.Prefetch(tx, from, to) // one round trip for both
		from.Set(tx, from.Get(tx)-30)
		to.Set(tx, to.Get(tx)+30)
		tx.OnCommit(func() { fmt.Println("moved 30") })
		return nil
	})
	fmt.Println(err)
	// Output:
	// moved 30
	// <nil>
}
