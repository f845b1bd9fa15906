package workload

import (
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

type stmTable struct {
	rt   *stm.Runtime
	vars []*stm.Var[int64]
	to   policies.Policy
}

// NewSTM returns a table of variables that belong to rt. A [Sum] is a View;
// every other transaction runs under rt's default policy.
func NewSTM(rt *stm.Runtime, vars int) Table { return newSTMTable(rt, vars) }

func newSTMTable(rt *stm.Runtime, vars int) *stmTable {
	s := &stmTable{rt: rt, vars: make([]*stm.Var[int64], vars), to: policies.TO()}
	for i := range s.vars {
		s.vars[i] = stm.NewVar[int64](Initial)
	}
	s.Values() // the first use ties a variable to rt
	return s
}

func (s *stmTable) Values() []int64 {
	values := make([]int64, len(s.vars))
	Must(s.rt.View(func(tx stm.Tx) error {
		for i, v := range s.vars {
			values[i] = v.Get(tx)
		}
		return nil
	}))
	return values
}

func (s *stmTable) Run(batch []Txn) {
	for i := range batch {
		t := &batch[i]
		t.Aborts = -1 // each attempt adds one
		switch t.Kind {
		case Move:
			Must(s.rt.Atomically(func(tx stm.Tx) error { t.Aborts++; s.move(tx, t); return nil }))
		case MoveUnderTO:
			Must(s.rt.Atomically(func(tx stm.Tx) error { t.Aborts++; s.move(tx, t); return nil }, stm.WithPolicy(s.to)))
		case Sum:
			Must(s.rt.View(func(tx stm.Tx) error { t.Aborts++; s.sum(tx, t); return nil }))
		case SumAndMove:
			Must(s.rt.Atomically(func(tx stm.Tx) error { t.Aborts++; s.sum(tx, t); s.move(tx, t); return nil }))
		case Increment:
			Must(s.rt.Atomically(func(tx stm.Tx) error { t.Aborts++; s.increment(tx, t); return nil }))
		case Mixed:
			Must(s.rt.Atomically(func(tx stm.Tx) error { t.Aborts++; s.mixed(tx, t); return nil }))
		}
	}
}

func (s *stmTable) move(tx stm.Tx, t *Txn) {
	from, to := s.vars[t.From], s.vars[t.To]
	a, b := from.Get(tx), to.Get(tx)
	Spin(t.Work)
	from.Set(tx, a-1)
	to.Set(tx, b+1)
}

func (s *stmTable) sum(tx stm.Tx, t *Txn) {
	var total int64
	for _, key := range t.Keys {
		total += s.vars[key].Get(tx)
	}
	t.Total = total
}

func (s *stmTable) increment(tx stm.Tx, t *Txn) {
	for _, key := range t.Keys {
		v := s.vars[key]
		v.Set(tx, v.Get(tx)+1)
	}
}

func (s *stmTable) mixed(tx stm.Tx, t *Txn) {
	var total int64
	for op, key := range t.Keys {
		if t.IsWrite(op) {
			s.vars[key].Set(tx, t.Stamp)
		} else {
			total += s.vars[key].Get(tx)
		}
		Pause(t.Pause)
	}
	t.Total = total
}
