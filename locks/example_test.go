package locks_test

import (
	"context"
	"fmt"

	"github.com/mvtl/mvtl/intervals"
	"github.com/mvtl/mvtl/locks"
)

// A reader and a writer use one object at once, at different timestamps.
func ExampleTable() {
	var table locks.Table[string]
	table.Acquire("reader", locks.Read, intervals.Range(1, 12))

	want := intervals.Range(10, 20)
	fmt.Println("writer gets", table.Acquire("writer", locks.Write, want))
	for owner, iv := range table.Blockers("writer", locks.Write, want) {
		fmt.Println(owner, "holds", iv)
	}

	// The writer commits at 15, and gives up the rest.
	table.Freeze("writer", locks.Write, intervals.Interval{Lo: 15, Hi: 15})
	table.Release("writer")
	fmt.Println("reader can upgrade to", table.Available("reader", locks.Write, want))
	// Output:
	// writer gets {[13,20]}
	// reader holds [1,12]
	// reader can upgrade to {[10,14] [16,20]}
}

func ExampleSyncTable_Acquire() {
	var table locks.SyncTable[string]
	table.TryAcquire("writer", locks.Write, intervals.Range(5, 9))
	go func() {
		table.Freeze("writer", locks.Write, intervals.Interval{Lo: 7, Hi: 7})
		table.Release("writer")
	}()

	// The reader waits until the writer has frozen or released each lock.
	got, err := table.Acquire(context.Background(), "reader", locks.Read, intervals.Range(1, 9))
	fmt.Println(got, table.Frozen(locks.Write), err)
	// Output: {[1,6] [8,9]} {[7,7]} <nil>
}
