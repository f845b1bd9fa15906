package peers

import (
	"github.com/mvtl/mvtl/benchmarks/internal/tl2"
	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
)

type tl2Table struct {
	vars []*tl2.Var[int64]
	stm  tl2.STM
}

func newTL2Table(vars int) workload.Table {
	return &tl2Table{vars: mapped(workload.NewPlain(vars), tl2.NewVar[int64])}
}

func tl2Values[T any](s *tl2.STM, vars []*tl2.Var[T]) (values []T) {
	s.View(func(tx *tl2.Tx) { values = mapped(vars, func(v *tl2.Var[T]) T { return v.Get(tx) }) })
	return values
}

func (s *tl2Table) Values() []int64 { return tl2Values(&s.stm, s.vars) }

func (s *tl2Table) Run(batch []workload.Txn) {
	for i := range batch {
		t := &batch[i]
		t.Aborts = -1 // each attempt adds one
		switch t.Kind {
		case workload.Move, workload.MoveUnderTO:
			s.stm.Atomically(func(tx *tl2.Tx) { t.Aborts++; s.move(tx, t) })
		case workload.Sum:
			s.stm.View(func(tx *tl2.Tx) { t.Aborts++; s.sum(tx, t) })
		case workload.SumAndMove:
			s.stm.Atomically(func(tx *tl2.Tx) { t.Aborts++; s.sum(tx, t); s.move(tx, t) })
		case workload.Increment:
			s.stm.Atomically(func(tx *tl2.Tx) { t.Aborts++; s.increment(tx, t) })
		case workload.Mixed:
			s.stm.Atomically(func(tx *tl2.Tx) { t.Aborts++; s.mixed(tx, t) })
		}
	}
}

func (s *tl2Table) move(tx *tl2.Tx, t *workload.Txn) {
	from, to := s.vars[t.From], s.vars[t.To]
	a, b := from.Get(tx), to.Get(tx)
	workload.Spin(t.Work)
	from.Set(tx, a-1)
	to.Set(tx, b+1)
}

func (s *tl2Table) sum(tx *tl2.Tx, t *workload.Txn) {
	var total int64
	for _, key := range t.Keys {
		total += s.vars[key].Get(tx)
	}
	t.Total = total
}

func (s *tl2Table) increment(tx *tl2.Tx, t *workload.Txn) {
	for _, key := range t.Keys {
		v := s.vars[key]
		v.Set(tx, v.Get(tx)+1)
	}
}

func (s *tl2Table) mixed(tx *tl2.Tx, t *workload.Txn) {
	var total int64
	for op, key := range t.Keys {
		if t.IsWrite(op) {
			s.vars[key].Set(tx, t.Stamp)
		} else {
			total += s.vars[key].Get(tx)
		}
		workload.Pause(t.Pause)
	}
	t.Total = total
}

type tl2Agency struct {
	items     []*tl2.Var[vacation.Item]
	customers []*tl2.Var[*vacation.Booking]
	stm       tl2.STM
}

func newTL2Agency(s vacation.State) vacation.Agency {
	return &tl2Agency{items: mapped(s.Items, tl2.NewVar), customers: mapped(s.Customers, tl2.NewVar)}
}

func (a *tl2Agency) State() vacation.State {
	return vacation.State{Items: tl2Values(&a.stm, a.items), Customers: tl2Values(&a.stm, a.customers)}
}

func (a *tl2Agency) Run(batch []vacation.Request) {
	for i := range batch {
		r := &batch[i]
		r.Aborts = -1 // each attempt adds one
		a.stm.Atomically(func(tx *tl2.Tx) { a.apply(tx, r) })
	}
}

func (a *tl2Agency) apply(tx *tl2.Tx, r *vacation.Request) {
	r.Aborts++
	r.Booked = 0
	switch customer := a.customers[r.Customer]; r.Action {
	case vacation.Reserve:
		var choice vacation.Choice
		for _, id := range r.Items {
			choice.Consider(id, a.items[id].Get(tx))
		}
		held := customer.Get(tx)
		all := choice.Book(held)
		for b := all; b != held; b = b.Next {
			a.items[b.Item].Set(tx, a.items[b.Item].Get(tx).Booked(1))
			r.Booked++
		}
		customer.Set(tx, all)
	case vacation.Cancel:
		for b := customer.Get(tx); b != nil; b = b.Next {
			a.items[b.Item].Set(tx, a.items[b.Item].Get(tx).Booked(-1))
			r.Booked--
		}
		customer.Set(tx, nil)
	case vacation.Restock:
		for i, id := range r.Items {
			a.items[id].Set(tx, a.items[id].Get(tx).Restocked(r.Prices[i]))
		}
	}
}
