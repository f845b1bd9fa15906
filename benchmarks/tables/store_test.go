package tables

import "fmt"

// Instance is a row. Every store holds pointers to them.
type Instance struct {
	ID      string // the primary key
	Address string // a unique index
	Service string // an index with 100 rows for a key
	Node    uint32 // an index with 5 rows for a key
	Load    int64
}

// Store is a system under test. Each call is one transaction.
type Store interface {
	// Put adds or replaces rows.
	Put(rows ...*Instance)
	// Update replaces a row by a copy that edit has changed.
	Update(id string, edit func(*Instance))
	Delete(row *Instance)
	Get(id string) *Instance
	AtAddress(address string) *Instance
	// OfService and All add up the loads of rows.
	OfService(service string) int64
	All() int64
}

func must(err error) {
	if err != nil {
		panic(fmt.Errorf("benchmark of tables: %w", err))
	}
}
