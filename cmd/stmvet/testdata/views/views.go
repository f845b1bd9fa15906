package views

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/tables"
)

var (
	n     stm.Var[int]
	list  stm.Var[[]int]
	queue collections.Queue[int]
	hits  collections.Counter
	table *tables.Table[int, int]
)

func reset(tx stm.Tx) error { n.Set(tx, 0); return nil }

type store struct{ rt *stm.Runtime }

func (s store) read(fn func(stm.Tx) error) error             { return s.rt.View(fn) }
func (s store) readAs(_ string, fn func(stm.Tx) error) error { return s.read(fn) }
func (s store) write(fn func(stm.Tx) error) error            { return s.rt.Atomically(fn) }

func writes(ctx context.Context, s store, snapshot *stm.Snapshot) {
	stm.View(func(tx stm.Tx) error {
		n.Set(tx, 1)                             // want `^stm.Var.Set writes in a read-only block, which panics: use Atomically$`
		n.Update(tx, func(int) int { return 1 }) // want `read-only`
		queue.TryPop(tx)                         // want `read-only`
		queue.Drain(tx)                          // want `read-only`
		hits.Add(tx, 1)                          // want `read-only`
		table.Put(tx, 1)                         // want `read-only`
		table.Subscribe(tx)                      // want `read-only`
		queue.Peek(tx)
		queue.Closed(tx)
		return tx.Try(reset) // want `stm.Var.Set \(via reset\) writes in a read-only block`
	})
	stm.ViewValue(ctx, func(tx stm.Tx) (int, error) { return 0, reset(tx) }) // want `read-only`
	stm.Watch(ctx, reset)                                                    // want `read-only`
	snapshot.View(reset)                                                     // want `read-only`
	s.readAs("", reset)                                                      // want `read-only`
	store.read(s, reset)                                                     // want `read-only`

	s.write(reset)
	stm.AtomicallyValue(ctx, func(tx stm.Tx) (int, error) { return 0, reset(tx) })
}

func show(tx stm.Tx) error    { fmt.Println(n.Get(tx)); return nil }
func showAll(tx stm.Tx) error { return show(tx) }

func showAnywhere(tx stm.Tx) error {
	fmt.Println(n.Get(tx)) // want `does I/O`
	return nil
}

func once(ctx context.Context, s store, c chan int, mu *sync.Mutex, visit func(int)) {
	stm.View(func(tx stm.Tx) error {
		fmt.Println(n.Get(tx))
		c <- n.Get(tx)
		visit(n.Get(tx))
		mu.Lock()
		time.Sleep(1)
		go println()

		n.Load()            // want `reads outside`
		list.Get(tx)[0] = 1 // want `changes memory`
		return nil
	})
	stm.ViewValue(ctx, func(tx stm.Tx) (int, error) { println(); return 0, nil })
	stm.Watch(ctx, showAll)
	s.read(func(tx stm.Tx) error { println(); return showAnywhere(tx) })
	s.write(showAnywhere)
}

func positive(tx stm.Tx) error { tx.Check(n.Get(tx) > 0); return nil }

func retries(ctx context.Context, snapshot *stm.Snapshot, unknown func(stm.Tx) error) {
	stm.Watch(ctx, func(tx stm.Tx) error { println(); return positive(tx) })            // want `does I/O`
	stm.View(func(tx stm.Tx) error { println(); return unknown(tx) })                   // want `does I/O`
	stm.View(func(tx stm.Tx) error { println(); return tx.OrElse(positive, positive) }) // want `does I/O`
	stm.View(func(tx stm.Tx) error { println(); return tx.OrElse(positive, unknown) })  // want `does I/O`
	snapshot.View(positive)                                                             // want `stm.Tx.Check \(via positive\) panics if it waits in a Snapshot`

	snapshot.View(func(tx stm.Tx) error { println(); return unknown(tx) })
	fallback := func(tx stm.Tx) error { return tx.OrElse(positive, func(stm.Tx) error { return nil }) }
	snapshot.View(fallback)
	stm.View(func(tx stm.Tx) error { println(); return fallback(tx) })

	var again func(stm.Tx) error
	again = func(tx stm.Tx) error { return tx.OrElse(positive, again) }
	stm.View(again)
}
