package main

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/stm"
)

// A fork's zero value lies on the table.
type fork struct{ held stm.Var[bool] }

// take waits until the fork is on the table.
func (f *fork) take(tx stm.Tx) {
	tx.Check(!f.held.Get(tx))
	f.held.Set(tx, true)
}

func (f *fork) drop(tx stm.Tx) { f.held.Set(tx, false) }

type philosopher struct{ left, right *fork }

// eat waits for both forks, and holds them while meal runs.
//
// Everyone reaches left first, which with mutexes could deadlock. Here a wait
// for the right fork undoes the taking of the left, so nobody holds just one.
func (p philosopher) eat(ctx context.Context, meal func()) error {
	err := stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		p.left.take(tx)
		p.right.take(tx)
		return nil
	})
	if err != nil {
		return err
	}

	meal()

	// No context here: the forks go back even if ctx has ended.
	return stm.Atomically(func(tx stm.Tx) error {
		p.left.drop(tx)
		p.right.drop(tx)
		return nil
	})
}

// A table is a ring of philosophers with one fork between each two.
type table []philosopher

func newTable(seats int) table {
	forks := make([]fork, seats)
	t := make(table, seats)
	for i := range t {
		t[i] = philosopher{left: &forks[i], right: &forks[(i+1)%seats]}
	}
	return t
}

// dine returns when everyone has had all the courses, or ctx has ended.
func (t table) dine(ctx context.Context, courses int, meal func(seat, course int)) error {
	g, ctx := errgroup.WithContext(ctx)
	for seat, p := range t {
		g.Go(func() error {
			for course := range courses {
				if err := p.eat(ctx, func() { meal(seat, course) }); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return g.Wait()
}
