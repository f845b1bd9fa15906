package tables

import "github.com/hashicorp/go-memdb"

const memTable = "instances"

type memStore struct{ db *memdb.MemDB }

// newMemDB returns an empty store on github.com/hashicorp/go-memdb.
func newMemDB() Store {
	db, err := memdb.NewMemDB(&memdb.DBSchema{Tables: map[string]*memdb.TableSchema{
		memTable: {Name: memTable, Indexes: map[string]*memdb.IndexSchema{
			"id":      {Name: "id", Unique: true, Indexer: &memdb.StringFieldIndex{Field: "ID"}},
			"address": {Name: "address", Unique: true, Indexer: &memdb.StringFieldIndex{Field: "Address"}},
			"service": {Name: "service", Indexer: &memdb.StringFieldIndex{Field: "Service"}},
			"node":    {Name: "node", Indexer: &memdb.UintFieldIndex{Field: "Node"}},
		}},
	}})
	must(err)
	return memStore{db}
}

func (s memStore) Put(rows ...*Instance) {
	txn := s.db.Txn(true)
	for _, row := range rows {
		must(txn.Insert(memTable, row))
	}
	txn.Commit()
}

func (s memStore) Update(id string, edit func(*Instance)) {
	txn := s.db.Txn(true)
	row := *memFirst(txn, "id", id)
	edit(&row)
	must(txn.Insert(memTable, &row))
	txn.Commit()
}

func (s memStore) Delete(row *Instance) {
	txn := s.db.Txn(true)
	must(txn.Delete(memTable, row))
	txn.Commit()
}

func (s memStore) Get(id string) *Instance { return memFirst(s.db.Txn(false), "id", id) }

func (s memStore) AtAddress(address string) *Instance {
	return memFirst(s.db.Txn(false), "address", address)
}

func (s memStore) OfService(service string) int64 { return s.sum("service", service) }

func (s memStore) All() int64 { return s.sum("id") }

func memFirst(txn *memdb.Txn, index, key string) *Instance {
	found, err := txn.First(memTable, index, key)
	must(err)
	row, _ := found.(*Instance) // nil if there is none
	return row
}

func (s memStore) sum(index string, args ...any) (sum int64) {
	rows, err := s.db.Txn(false).Get(memTable, index, args...)
	must(err)
	for row := rows.Next(); row != nil; row = rows.Next() {
		sum += row.(*Instance).Load
	}
	return sum
}
