package remote_test

import (
	"context"
	"fmt"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

func ExampleSortedMap() {
	ctx := context.Background()
	c, err := remote.Dial(ctx, sharedAddress("mvtl")) // a node's HOST:PORT
	if err != nil {
		panic(err)
	}
	defer func() { _ = c.Close() }()

	for _, address := range []string{"a.example:80", "b.example:80"} {
		members := remote.NewSortedMap[string, string](c, "members")
		joined := remote.NewQueue[string](c, "joined")

		err := c.Atomically(ctx, func(tx stm.Tx) error {
			for name := range members.Range(tx, "web/", "web0") { // '0' comes after '/'
				return fmt.Errorf("%s is there already", name)
			}
			members.Set(tx, "web/"+address, "healthy")
			joined.Push(tx, address)
			return nil
		})
		fmt.Println(err)
	}

	// The same names lead to the same collections.
	members := remote.NewSortedMap[string, string](c, "members")
	joined := remote.NewQueue[string](c, "joined")
	err = c.Atomically(ctx, func(tx stm.Tx) error {
		address, _ := joined.Pop(tx) // waits while the queue is empty
		members.Delete(tx, "web/"+address)
		tx.OnCommit(func() { fmt.Println("removed", address) })
		return nil
	})
	fmt.Println(err)
	// Output:
	// <nil>
	// web/a.example:80 is there already
	// removed a.example:80
	// <nil>
}
