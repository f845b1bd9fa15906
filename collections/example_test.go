package collections_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"sync"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

func Example() {
	stock := collections.NewMap[string, int]()
	orders := collections.NewQueue[string]()

	// Take in a delivery and an order.
	_ = stm.Atomically(func(tx stm.Tx) error {
		stock.Set(tx, "pears", 5)
		orders.Push(tx, "pears")
		return nil
	})

	// Fill the next order. It leaves the queue and the stock in one step.
	_ = stm.Atomically(func(tx stm.Tx) error {
		item, _ := orders.Pop(tx) // waits for an order
		n, _ := stock.Get(tx, item)
		tx.Check(n > 0) // waits for stock
		stock.Set(tx, item, n-1)
		return nil
	})
	fmt.Println(stock, orders)
	// Output: map[pears:4] []
}

func ExampleMap() {
	stock := collections.NewMap[string, int]()
	go func() {
		_ = stm.Atomically(func(tx stm.Tx) error {
			stock.Set(tx, "pears", 5)
			return nil
		})
	}()

	var left int
	_ = stm.Atomically(func(tx stm.Tx) error {
		n, ok := stock.Get(tx, "pears")
		tx.Check(ok) // wait for the key to appear
		left = n - 2
		stock.Set(tx, "pears", left)
		return nil
	})
	fmt.Println(left)
	// Output: 3
}

func ExampleMap_All() {
	stock := collections.NewMap[string, int]()
	var kinds int
	_ = stm.Atomically(func(tx stm.Tx) error {
		stock.Set(tx, "pears", 5)
		stock.Set(tx, "plums", 0)
		for name, n := range stock.All(tx) {
			if n == 0 {
				stock.Delete(tx, name)
			}
		}
		kinds = stock.Len(tx)
		return nil
	})
	fmt.Println(kinds)
	// Output: 1
}

func ExampleSortedMap() {
	agenda := collections.NewSortedMap[int, string]()
	_ = stm.Atomically(func(tx stm.Tx) error {
		agenda.Set(tx, 14, "review")
		agenda.Set(tx, 9, "planning")
		agenda.Set(tx, 11, "interview")
		return nil
	})

	var morning []string
	_ = stm.View(func(tx stm.Tx) error {
		morning = nil
		for _, event := range agenda.Range(tx, 0, 12) {
			morning = append(morning, event)
		}
		return nil
	})
	fmt.Println(morning)
	// Output: [planning interview]
}

// With a compound key, a SortedMap is a priority queue.
func ExampleNewSortedMapFunc() {
	type rank struct{ priority, arrival int }
	jobs := collections.NewSortedMapFunc[rank, string](func(a, b rank) int {
		return cmp.Or(cmp.Compare(b.priority, a.priority), cmp.Compare(a.arrival, b.arrival))
	})
	_ = stm.Atomically(func(tx stm.Tx) error {
		jobs.Set(tx, rank{priority: 1, arrival: 1}, "backup")
		jobs.Set(tx, rank{priority: 9, arrival: 2}, "restart")
		jobs.Set(tx, rank{priority: 9, arrival: 3}, "report")
		return nil
	})

	var next string
	_ = stm.Atomically(func(tx stm.Tx) error {
		key, job, ok := jobs.Min(tx)
		tx.Check(ok)
		jobs.Delete(tx, key)
		next = job
		return nil
	})
	fmt.Println(next)
	// Output: restart
}

func ExampleQueue() {
	words := collections.NewBoundedQueue[string](2)
	go func() {
		for _, word := range []string{"one", "two", "three"} {
			_ = stm.Atomically(func(tx stm.Tx) error {
				words.Push(tx, word)
				return nil
			})
		}
		_ = stm.Atomically(func(tx stm.Tx) error {
			words.Close(tx)
			return nil
		})
	}()

	for {
		var (
			word string
			ok   bool
		)
		_ = stm.Atomically(func(tx stm.Tx) error {
			word, ok = words.Pop(tx)
			return nil
		})
		if !ok {
			break
		}
		fmt.Println(word)
	}
	// Output:
	// one
	// two
	// three
}

// OrElse is a select that prefers its earlier cases.
func ExampleQueue_select() {
	urgent, routine := collections.NewQueue[string](), collections.NewQueue[string]()
	_ = stm.Atomically(func(tx stm.Tx) error {
		routine.Push(tx, "water the plants")
		return nil
	})

	var task string
	_ = stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(
			func(tx stm.Tx) error { task, _ = urgent.Pop(tx); return nil },
			func(tx stm.Tx) error { task, _ = routine.Pop(tx); return nil },
		)
	})
	fmt.Println(task)
	// Output: water the plants
}

func ExampleCounter() {
	var (
		hits collections.Counter
		wg   sync.WaitGroup
	)
	for range 100 {
		wg.Go(func() {
			_ = stm.Atomically(func(tx stm.Tx) error {
				hits.Add(tx, 1)
				return nil
			})
		})
	}
	wg.Wait()

	var total int64
	_ = stm.View(func(tx stm.Tx) error {
		total = hits.Get(tx)
		return nil
	})
	fmt.Println(total)
	// Output: 100
}

func Example_json() {
	var shop struct {
		Stock  collections.Map[string, int]
		Orders collections.Queue[string]
	}
	err := json.Unmarshal([]byte(`{"Stock": {"pears": 5}, "Orders": ["plums"]}`), &shop)
	fmt.Println(&shop.Stock, err)

	saved, err := json.Marshal(&shop)
	fmt.Println(string(saved), err)
	// Output:
	// map[pears:5] <nil>
	// {"Stock":{"pears":5},"Orders":["plums"]} <nil>
}
