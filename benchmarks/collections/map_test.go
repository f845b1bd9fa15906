package collections_test

import (
	"iter"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/hashicorp/go-memdb"
	"github.com/puzpuzpuz/xsync/v3"
	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/stm"
)

const mixKeys = 10_000

// A store runs transactions of four keys. Missing keys count as 0.
type store interface {
	sum(keys [4]int) (int, error)
	increment(keys [4]int) error
}

type dictionary interface {
	Get(stm.Tx, int) (int, bool)
	Set(stm.Tx, int, int)
	Delete(stm.Tx, int) bool
	All(stm.Tx) iter.Seq2[int, int]
}

type stmStore struct{ m dictionary }

func (s stmStore) sum(keys [4]int) (sum int, err error) {
	err = stm.View(func(tx stm.Tx) error {
		sum = 0
		for _, key := range keys {
			value, _ := s.m.Get(tx, key)
			sum += value
		}
		return nil
	})
	return sum, err
}

func (s stmStore) increment(keys [4]int) error {
	return stm.Atomically(func(tx stm.Tx) error {
		for _, key := range keys {
			value, _ := s.m.Get(tx, key)
			s.m.Set(tx, key, value+1)
		}
		return nil
	})
}

// xsyncStore is no transaction: only each key by itself is atomic.
type xsyncStore struct{ m *xsync.MapOf[int, int] }

func (s xsyncStore) sum(keys [4]int) (sum int, _ error) {
	for _, key := range keys {
		value, _ := s.m.Load(key)
		sum += value
	}
	return sum, nil
}

func (s xsyncStore) increment(keys [4]int) error {
	for _, key := range keys {
		s.m.Compute(key, func(value int, _ bool) (int, bool) { return value + 1, false })
	}
	return nil
}

type row struct{ Key, Value int }

type memdbStore struct{ db *memdb.MemDB }

func newMemdbStore(b *testing.B) store {
	db, err := memdb.NewMemDB(&memdb.DBSchema{Tables: map[string]*memdb.TableSchema{
		"rows": {Name: "rows", Indexes: map[string]*memdb.IndexSchema{
			"id": {Name: "id", Unique: true, Indexer: &memdb.IntFieldIndex{Field: "Key"}},
		}},
	}})
	if err != nil {
		b.Fatal(err)
	}
	return memdbStore{db}
}

func lookUp(txn *memdb.Txn, key int) (int, error) {
	found, err := txn.First("rows", "id", key)
	if r, ok := found.(*row); ok {
		return r.Value, nil
	}
	return 0, err
}

func (s memdbStore) sum(keys [4]int) (sum int, _ error) {
	txn := s.db.Txn(false)
	for _, key := range keys {
		value, err := lookUp(txn, key)
		if err != nil {
			return 0, err
		}
		sum += value
	}
	return sum, nil
}

func (s memdbStore) increment(keys [4]int) error {
	txn := s.db.Txn(true)
	defer txn.Abort()
	for _, key := range keys {
		value, err := lookUp(txn, key)
		if err != nil {
			return err
		}
		if err := txn.Insert("rows", &row{key, value + 1}); err != nil {
			return err
		}
	}
	txn.Commit()
	return nil
}

// BenchmarkMix times one transaction on four random keys. Nine in ten read the
// keys, and the tenth increments them.
func BenchmarkMix(b *testing.B) {
	b.Run("Map", func(b *testing.B) { mix(b, stmStore{collections.NewMap[int, int]()}) })
	b.Run("SortedMap", func(b *testing.B) { mix(b, stmStore{collections.NewSortedMap[int, int]()}) })
	b.Run("go-memdb", func(b *testing.B) { mix(b, newMemdbStore(b)) })
	b.Run("xsync", func(b *testing.B) { mix(b, xsyncStore{xsync.NewMapOf[int, int]()}) })
}

func mix(b *testing.B, s store) {
	for key := 0; key < mixKeys; key += 4 {
		assert.NoError(b, s.increment([4]int{key, key + 1, key + 2, key + 3}))
	}
	var workers, increments atomic.Uint64
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		rng := rand.New(rand.NewPCG(1, workers.Add(1)))
		var done uint64
		for pb.Next() {
			keys := [4]int{rng.IntN(mixKeys), rng.IntN(mixKeys), rng.IntN(mixKeys), rng.IntN(mixKeys)}
			var err error
			if rng.IntN(10) == 0 {
				err = s.increment(keys)
				done += 4
			} else {
				_, err = s.sum(keys)
			}
			if err != nil {
				b.Error(err)
			}
		}
		increments.Add(done)
	})
	b.StopTimer()

	total := 0
	for key := 0; key < mixKeys; key += 4 {
		sum, err := s.sum([4]int{key, key + 1, key + 2, key + 3})
		assert.NoError(b, err)
		total += sum
	}
	assert.EqualValues(b, mixKeys+increments.Load(), total)
}
