package peers

import (
	ana "github.com/anacrolix/stm"

	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
)

type anaTable struct{ vars []*ana.Var[int64] }

func newAnaTable(vars int) workload.Table {
	return &anaTable{vars: mapped(workload.NewPlain(vars), ana.NewVar[int64])}
}

func (s *anaTable) Values() []int64 { return mapped(s.vars, ana.AtomicGet) }

func (s *anaTable) Run(batch []workload.Txn) {
	for i := range batch {
		t := &batch[i]
		t.Aborts = -1 // each attempt adds one
		switch t.Kind {
		case workload.Move, workload.MoveUnderTO:
			ana.Atomically(ana.VoidOperation(func(tx *ana.Tx) { t.Aborts++; s.move(tx, t) }))
		case workload.Sum:
			ana.Atomically(ana.VoidOperation(func(tx *ana.Tx) { t.Aborts++; s.sum(tx, t) }))
		case workload.SumAndMove:
			ana.Atomically(ana.VoidOperation(func(tx *ana.Tx) { t.Aborts++; s.sum(tx, t); s.move(tx, t) }))
		case workload.Increment:
			ana.Atomically(ana.VoidOperation(func(tx *ana.Tx) { t.Aborts++; s.increment(tx, t) }))
		case workload.Mixed:
			ana.Atomically(ana.VoidOperation(func(tx *ana.Tx) { t.Aborts++; s.mixed(tx, t) }))
		}
	}
}

func (s *anaTable) move(tx *ana.Tx, t *workload.Txn) {
	from, to := s.vars[t.From], s.vars[t.To]
	a, b := from.Get(tx), to.Get(tx)
	workload.Spin(t.Work)
	from.Set(tx, a-1)
	to.Set(tx, b+1)
}

func (s *anaTable) sum(tx *ana.Tx, t *workload.Txn) {
	var total int64
	for _, key := range t.Keys {
		total += s.vars[key].Get(tx)
	}
	t.Total = total
}

func (s *anaTable) increment(tx *ana.Tx, t *workload.Txn) {
	for _, key := range t.Keys {
		v := s.vars[key]
		v.Set(tx, v.Get(tx)+1)
	}
}

func (s *anaTable) mixed(tx *ana.Tx, t *workload.Txn) {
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

type anaAgency struct {
	items     []*ana.Var[vacation.Item]
	customers []*ana.Var[*vacation.Booking]
}

func newAnaAgency(s vacation.State) vacation.Agency {
	return &anaAgency{items: mapped(s.Items, ana.NewVar), customers: mapped(s.Customers, ana.NewVar)}
}

func (a *anaAgency) State() vacation.State {
	return vacation.State{Items: mapped(a.items, ana.AtomicGet), Customers: mapped(a.customers, ana.AtomicGet)}
}

func (a *anaAgency) Run(batch []vacation.Request) {
	for i := range batch {
		r := &batch[i]
		r.Aborts = -1 // each attempt adds one
		ana.Atomically(ana.VoidOperation(func(tx *ana.Tx) { a.apply(tx, r) }))
	}
}

func (a *anaAgency) apply(tx *ana.Tx, r *vacation.Request) {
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

type anaCourt struct{ count *ana.Var[int64] }

func newAnaCourt() Court { return anaCourt{ana.NewVar[int64](0)} }

func (c anaCourt) Hit(side, by int64) int64 {
	return ana.Atomically(func(tx *ana.Tx) int64 {
		count := c.count.Get(tx)
		tx.Assert(count&1 == side)
		c.count.Set(tx, count+by)
		return count + by
	})
}

func newAnaLoader() func(int) int64 {
	v := ana.NewVar[int64](1)
	return func(n int) (total int64) {
		for range n {
			total += ana.AtomicGet(v)
		}
		return total
	}
}
