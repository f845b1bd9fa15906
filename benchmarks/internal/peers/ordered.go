package peers

import (
	"slices"
	"sync"

	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// mutexes is one mutex per variable. Taking them in ascending order, before
// any work, rules out deadlock, but needs the keys in advance.
type mutexes []sync.Mutex

// lock takes the mutexes of keys, which must ascend strictly.
func (m mutexes) lock(keys []int32) {
	for _, key := range keys {
		m[key].Lock()
	}
}

func (m mutexes) unlock(keys []int32) {
	for _, key := range keys {
		m[key].Unlock()
	}
}

func inOrder(keys []int32) []int32 {
	slices.Sort(keys)
	return slices.Compact(keys)
}

type orderedTable struct {
	locks  mutexes
	values workload.Plain
}

func newOrderedTable(vars int) workload.Table {
	return &orderedTable{locks: make(mutexes, vars), values: workload.NewPlain(vars)}
}

func (o *orderedTable) Values() []int64 { return o.values }

func (o *orderedTable) Run(batch []workload.Txn) {
	var room [workload.MaxUnsorted]int32
	for i := range batch {
		t := &batch[i]
		keys := t.Keys
		switch {
		case t.Kind == workload.Move || t.Kind == workload.MoveUnderTO:
			keys = append(room[:0], min(t.From, t.To), max(t.From, t.To))
		case len(keys) > 1 && len(keys) <= workload.MaxUnsorted:
			keys = inOrder(append(room[:0], keys...))
		}
		o.locks.lock(keys)
		switch t.Kind {
		case workload.Move, workload.MoveUnderTO:
			o.values.Move(t)
		case workload.Sum:
			o.values.Sum(t)
		case workload.SumAndMove:
			o.values.Sum(t)
			o.values.Move(t)
		case workload.Increment:
			o.values.Increment(t)
		case workload.Mixed:
			o.values.Mixed(t)
		}
		o.locks.unlock(keys)
	}
}

// orderedAgency locks a customer before any item.
type orderedAgency struct {
	customers, items mutexes
	state            vacation.State
}

func newOrderedAgency(s vacation.State) vacation.Agency {
	return &orderedAgency{customers: make(mutexes, len(s.Customers)), items: make(mutexes, len(s.Items)), state: s}
}

func (a *orderedAgency) State() vacation.State { return a.state }

func (a *orderedAgency) Run(batch []vacation.Request) {
	var room [256]int32
	for i := range batch {
		r := &batch[i]
		if r.Action != vacation.Restock {
			a.customers[r.Customer].Lock()
		}
		keys := room[:0]
		if r.Action == vacation.Cancel {
			for b := a.state.Customers[r.Customer]; b != nil; b = b.Next {
				keys = append(keys, b.Item)
			}
		} else {
			keys = append(keys, r.Items[:]...)
		}
		keys = inOrder(keys)
		a.items.lock(keys)
		a.state.Apply(r)
		a.items.unlock(keys)
		if r.Action != vacation.Restock {
			a.customers[r.Customer].Unlock()
		}
	}
}
