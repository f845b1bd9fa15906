package peers

import (
	"github.com/hashicorp/go-memdb"

	"github.com/mvtl/mvtl/benchmarks/internal/vacation"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// row is an object in a database. Once inserted it must not change.
type row[T any] struct {
	ID    int32
	Value T
}

// relation names a table of rows that hold a T.
type relation[T any] string

const (
	numbers   relation[int64]             = "numbers"
	items     relation[vacation.Item]     = "items"
	customers relation[*vacation.Booking] = "customers"
)

func must[T any](x T, err error) T {
	workload.Must(err)
	return x
}

func newDB(tables ...string) *memdb.MemDB {
	schema := &memdb.DBSchema{Tables: map[string]*memdb.TableSchema{}}
	for _, name := range tables {
		schema.Tables[name] = &memdb.TableSchema{Name: name, Indexes: map[string]*memdb.IndexSchema{
			"id": {Name: "id", Unique: true, Indexer: &memdb.IntFieldIndex{Field: "ID"}},
		}}
	}
	return must(memdb.NewMemDB(schema))
}

func (r relation[T]) get(txn *memdb.Txn, id int32) T {
	return must(txn.First(string(r), "id", id)).(*row[T]).Value
}

func (r relation[T]) set(txn *memdb.Txn, id int32, value T) {
	workload.Must(txn.Insert(string(r), &row[T]{id, value}))
}

func (r relation[T]) fill(db *memdb.MemDB, values []T) {
	txn := db.Txn(true)
	for id, value := range values {
		r.set(txn, int32(id), value)
	}
	txn.Commit()
}

// each visits every row in order of ID.
func (r relation[T]) each(txn *memdb.Txn, visit func(T)) {
	rows := must(txn.Get(string(r), "id"))
	for object := rows.Next(); object != nil; object = rows.Next() {
		visit(object.(*row[T]).Value)
	}
}

func (r relation[T]) all(db *memdb.MemDB) (values []T) {
	r.each(db.Txn(false), func(value T) { values = append(values, value) })
	return values
}

type memTable struct {
	db   *memdb.MemDB
	rows int
}

func newMemTable(vars int) workload.Table {
	m := &memTable{db: newDB(string(numbers)), rows: vars}
	numbers.fill(m.db, workload.NewPlain(vars))
	return m
}

func (m *memTable) Values() []int64 { return numbers.all(m.db) }

func (m *memTable) Run(batch []workload.Txn) {
	for i := range batch {
		t := &batch[i]
		readOnly := t.Kind == workload.Sum || t.Kind == workload.Mixed && t.Writes == 0
		txn := m.db.Txn(!readOnly)
		switch t.Kind {
		case workload.Move, workload.MoveUnderTO:
			m.move(txn, t)
		case workload.Sum:
			m.sum(txn, t)
		case workload.SumAndMove:
			m.sum(txn, t)
			m.move(txn, t)
		case workload.Increment:
			for _, key := range t.Keys {
				numbers.set(txn, key, numbers.get(txn, key)+1)
			}
		case workload.Mixed:
			m.mixed(txn, t)
		}
		txn.Commit()
	}
}

func (*memTable) move(txn *memdb.Txn, t *workload.Txn) {
	from, to := numbers.get(txn, t.From), numbers.get(txn, t.To)
	workload.Spin(t.Work)
	numbers.set(txn, t.From, from-1)
	numbers.set(txn, t.To, to+1)
}

// sum scans the index when it needs every row, which beats looking each up.
func (m *memTable) sum(txn *memdb.Txn, t *workload.Txn) {
	t.Total = 0
	if len(t.Keys) == m.rows && m.rows > workload.MaxUnsorted {
		numbers.each(txn, func(value int64) { t.Total += value })
		return
	}
	for _, key := range t.Keys {
		t.Total += numbers.get(txn, key)
	}
}

func (*memTable) mixed(txn *memdb.Txn, t *workload.Txn) {
	t.Total = 0
	for op, key := range t.Keys {
		if t.IsWrite(op) {
			numbers.set(txn, key, t.Stamp)
		} else {
			t.Total += numbers.get(txn, key)
		}
		workload.Pause(t.Pause)
	}
}

type memAgency struct{ db *memdb.MemDB }

func newMemAgency(s vacation.State) vacation.Agency {
	db := newDB(string(items), string(customers))
	items.fill(db, s.Items)
	customers.fill(db, s.Customers)
	return memAgency{db}
}

func (a memAgency) State() vacation.State {
	return vacation.State{Items: items.all(a.db), Customers: customers.all(a.db)}
}

func (a memAgency) Run(batch []vacation.Request) {
	for i := range batch {
		txn := a.db.Txn(true)
		a.apply(txn, &batch[i])
		txn.Commit()
	}
}

func (memAgency) apply(txn *memdb.Txn, r *vacation.Request) {
	r.Booked = 0
	switch r.Action {
	case vacation.Reserve:
		var choice vacation.Choice
		for _, id := range r.Items {
			choice.Consider(id, items.get(txn, id))
		}
		held := customers.get(txn, r.Customer)
		all := choice.Book(held)
		for b := all; b != held; b = b.Next {
			items.set(txn, b.Item, items.get(txn, b.Item).Booked(1))
			r.Booked++
		}
		customers.set(txn, r.Customer, all)
	case vacation.Cancel:
		for b := customers.get(txn, r.Customer); b != nil; b = b.Next {
			items.set(txn, b.Item, items.get(txn, b.Item).Booked(-1))
			r.Booked--
		}
		customers.set(txn, r.Customer, nil)
	case vacation.Restock:
		for i, id := range r.Items {
			items.set(txn, id, items.get(txn, id).Restocked(r.Prices[i]))
		}
	}
}

type memCourt struct{ db *memdb.MemDB }

func newMemCourt() Court {
	db := newDB(string(numbers))
	numbers.fill(db, []int64{0})
	return memCourt{db}
}

// Hit need not read again when it writes: it is nobody else's turn.
func (c memCourt) Hit(side, by int64) int64 {
	for {
		changed, object, err := c.db.Txn(false).FirstWatch(string(numbers), "id", int32(0))
		workload.Must(err)
		if count := object.(*row[int64]).Value; count&1 == side {
			txn := c.db.Txn(true)
			numbers.set(txn, 0, count+by)
			txn.Commit()
			return count + by
		}
		<-changed
	}
}
