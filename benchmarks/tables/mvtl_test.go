package tables

import (
	"iter"

	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/tables"
)

// mvtlStore is a Store on package tables.
type mvtlStore struct {
	rt      *stm.Runtime
	table   *tables.Table[string, *Instance]
	address *tables.Index[string, string, *Instance]
	service *tables.Index[string, string, *Instance]
}

// newMVTL returns an empty store, with a Runtime of its own.
func newMVTL() *mvtlStore {
	t := tables.New(func(r *Instance) string { return r.ID })
	tables.NewIndex(t, func(r *Instance) uint32 { return r.Node })
	return &mvtlStore{
		rt:      stm.New(),
		table:   t,
		address: tables.NewUniqueIndex(t, func(r *Instance) string { return r.Address }),
		service: tables.NewIndex(t, func(r *Instance) string { return r.Service }),
	}
}

func (s *mvtlStore) Put(rows ...*Instance) {
	must(s.rt.Atomically(func(tx stm.Tx) error {
		for _, row := range rows {
			if err := s.table.Put(tx, row); err != nil {
				return err
			}
		}
		return nil
	}))
}

func (s *mvtlStore) Update(id string, edit func(*Instance)) {
	must(s.rt.Atomically(func(tx stm.Tx) error {
		old, _ := s.table.Get(tx, id)
		row := *old
		edit(&row)
		return s.table.Put(tx, &row)
	}))
}

func (s *mvtlStore) Delete(row *Instance) {
	must(s.rt.Atomically(func(tx stm.Tx) error {
		s.table.Delete(tx, row.ID)
		return nil
	}))
}

func (s *mvtlStore) Get(id string) (row *Instance) {
	must(s.rt.View(func(tx stm.Tx) error {
		row, _ = s.table.Get(tx, id)
		return nil
	}))
	return row
}

func (s *mvtlStore) AtAddress(address string) (row *Instance) {
	must(s.rt.View(func(tx stm.Tx) error {
		row, _ = s.address.First(tx, address)
		return nil
	}))
	return row
}

func (s *mvtlStore) OfService(service string) int64 {
	return s.sum(func(tx stm.Tx) iter.Seq2[string, *Instance] { return s.service.Find(tx, service) })
}

func (s *mvtlStore) All() int64 { return s.sum(s.table.All) }

func (s *mvtlStore) sum(query func(stm.Tx) iter.Seq2[string, *Instance]) (sum int64) {
	must(s.rt.View(func(tx stm.Tx) error {
		sum = 0
		for _, row := range query(tx) {
			sum += row.Load
		}
		return nil
	}))
	return sum
}

// subscribe opens a feed. It returns a function that reads the next batch, or
// returns nil once the feed is closed, and one that closes it.
func (s *mvtlStore) subscribe() (next func() []tables.Change[string, *Instance], stop func()) {
	var feed *tables.Feed[string, *Instance]
	must(s.rt.Atomically(func(tx stm.Tx) error {
		feed = s.table.Subscribe(tx)
		return nil
	}))
	next = func() (changes []tables.Change[string, *Instance]) {
		must(s.rt.Atomically(func(tx stm.Tx) error {
			changes = feed.Next(tx)
			return nil
		}))
		return changes
	}
	return next, func() {
		must(s.rt.Atomically(func(tx stm.Tx) error {
			feed.Close(tx)
			return nil
		}))
	}
}
