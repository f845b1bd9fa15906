package peers

import (
	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

func underPolicy(name string, policy policies.Policy) Peer {
	p := mvtl(name, func() *stm.Runtime { return stm.New(stm.WithDefaultPolicy(policy)) })
	p.Policy = policy
	return p
}

func mvtl(name string, newRuntime func() *stm.Runtime) Peer {
	return Peer{
		Name:   name,
		Table:  func(vars int) workload.Table { return workload.NewSTM(newRuntime(), vars) },
		Agency: func(s vacation.State) vacation.Agency { return newMVTLAgency(newRuntime(), s) },
		Courts: func(n int) []Court {
			rt := newRuntime()
			return courts(func() Court { return &mvtlCourt{rt: rt} })(n)
		},
		Loader: func() func(int) int64 { return newMVTLLoader(newRuntime()) },
	}
}

type mvtlAgency struct {
	rt        *stm.Runtime
	items     []*stm.Var[vacation.Item]
	customers []*stm.Var[*vacation.Booking]
}

func newMVTLAgency(rt *stm.Runtime, s vacation.State) vacation.Agency {
	a := &mvtlAgency{rt: rt, items: mapped(s.Items, stm.NewVar), customers: mapped(s.Customers, stm.NewVar)}
	a.State() // the first use ties a variable to rt
	return a
}

func (a *mvtlAgency) State() (s vacation.State) {
	workload.Must(a.rt.View(func(tx stm.Tx) error {
		s.Items = mapped(a.items, func(v *stm.Var[vacation.Item]) vacation.Item { return v.Get(tx) })
		s.Customers = mapped(a.customers, func(v *stm.Var[*vacation.Booking]) *vacation.Booking { return v.Get(tx) })
		return nil
	}))
	return s
}

func (a *mvtlAgency) Run(batch []vacation.Request) {
	for i := range batch {
		r := &batch[i]
		r.Aborts = -1 // each attempt adds one
		workload.Must(a.rt.Atomically(func(tx stm.Tx) error { a.apply(tx, r); return nil }))
	}
}

func (a *mvtlAgency) apply(tx stm.Tx, r *vacation.Request) {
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

type mvtlCourt struct {
	rt    *stm.Runtime
	count stm.Var[int64]
	_     workload.Pad
}

func (c *mvtlCourt) Hit(side, by int64) (count int64) {
	workload.Must(c.rt.Atomically(func(tx stm.Tx) error {
		count = c.count.Get(tx)
		tx.Check(count&1 == side)
		c.count.Set(tx, count+by)
		return nil
	}))
	return count + by
}

func newMVTLLoader(rt *stm.Runtime) func(int) int64 {
	v := stm.NewVar[int64](0)
	workload.Must(rt.Atomically(func(tx stm.Tx) error { v.Set(tx, 1); return nil }))
	return func(n int) (total int64) {
		for range n {
			total += v.Load()
		}
		return total
	}
}
