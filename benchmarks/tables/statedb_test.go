package tables

import (
	"iter"
	"strconv"

	"github.com/cilium/statedb"
	"github.com/cilium/statedb/index"
)

// statedb wants its rows to be printable.

// TableHeader names the columns.
func (*Instance) TableHeader() []string { return []string{"ID", "Load"} }

// TableRow gives the columns.
func (r *Instance) TableRow() []string { return []string{r.ID, strconv.FormatInt(r.Load, 10)} }

var (
	stateID = statedb.Index[*Instance, string]{
		Name: "id", FromKey: index.String, Unique: true,
		FromObject: func(r *Instance) index.KeySet { return index.NewKeySet(index.String(r.ID)) },
	}
	stateAddress = statedb.Index[*Instance, string]{
		Name: "address", FromKey: index.String, Unique: true,
		FromObject: func(r *Instance) index.KeySet { return index.NewKeySet(index.String(r.Address)) },
	}
	stateService = statedb.Index[*Instance, string]{
		Name: "service", FromKey: index.String,
		FromObject: func(r *Instance) index.KeySet { return index.NewKeySet(index.String(r.Service)) },
	}
	stateNode = statedb.Index[*Instance, uint32]{
		Name: "node", FromKey: index.Uint32,
		FromObject: func(r *Instance) index.KeySet { return index.NewKeySet(index.Uint32(r.Node)) },
	}
)

// stateStore is not started: that only runs the collector of the deleted rows
// that change iterators keep, and there are none.
type stateStore struct {
	db    *statedb.DB
	table statedb.RWTable[*Instance]
}

// newStateDB returns an empty store on github.com/cilium/statedb.
func newStateDB() Store {
	db := statedb.New()
	table, err := statedb.NewTable(db, "instances", stateID, stateAddress, stateService, stateNode)
	must(err)
	return &stateStore{db, table}
}

func (s *stateStore) Put(rows ...*Instance) {
	txn := s.db.WriteTxn(s.table)
	for _, row := range rows {
		_, _, err := s.table.Insert(txn, row)
		must(err)
	}
	txn.Commit()
}

func (s *stateStore) Update(id string, edit func(*Instance)) {
	txn := s.db.WriteTxn(s.table)
	_, _, err := s.table.Modify(txn, &Instance{ID: id}, func(old, row *Instance) *Instance {
		*row = *old
		edit(row)
		return row
	})
	must(err)
	txn.Commit()
}

func (s *stateStore) Delete(row *Instance) {
	txn := s.db.WriteTxn(s.table)
	_, _, err := s.table.Delete(txn, row)
	must(err)
	txn.Commit()
}

func (s *stateStore) Get(id string) *Instance {
	row, _, _ := s.table.Get(s.db.ReadTxn(), stateID.Query(id))
	return row
}

func (s *stateStore) AtAddress(address string) *Instance {
	row, _, _ := s.table.Get(s.db.ReadTxn(), stateAddress.Query(address))
	return row
}

func (s *stateStore) OfService(service string) int64 {
	return stateSum(s.table.List(s.db.ReadTxn(), stateService.Query(service)))
}

func (s *stateStore) All() int64 { return stateSum(s.table.All(s.db.ReadTxn())) }

func stateSum(rows iter.Seq2[*Instance, statedb.Revision]) (sum int64) {
	for row := range rows {
		sum += row.Load
	}
	return sum
}
