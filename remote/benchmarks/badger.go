package main

import (
	"cmp"
	"context"
	"errors"

	"github.com/dgraph-io/badger/v4"
)

// startBadger opens Badger with its default settings, but for synced writes.
func startBadger(_ context.Context, dir string) (subject, error) {
	db, err := badger.Open(badger.DefaultOptions(dir).WithSyncWrites(true).WithLoggingLevel(badger.ERROR))
	if err != nil {
		return subject{}, err
	}
	return subject{close: db.Close, run: func(ctx context.Context, j job) (attempts int, err error) {
		run := db.Update
		if j.readOnly {
			run = db.View
		}
		for err = badger.ErrConflict; errors.Is(err, badger.ErrConflict) && ctx.Err() == nil; attempts++ {
			err = run(func(tx *badger.Txn) error {
				t := &badgerTxn{tx: tx}
				own := j.block(t)
				return cmp.Or(t.err, own)
			})
		}
		return attempts, err
	}}, nil
}

// A badgerTxn keeps its first error.
type badgerTxn struct {
	tx  *badger.Txn
	err error
}

func (t *badgerTxn) get(key string) (value string) {
	item, err := t.tx.Get([]byte(key))
	if err == nil {
		err = item.Value(func(data []byte) error {
			value = string(data)
			return nil
		})
	}
	if !errors.Is(err, badger.ErrKeyNotFound) {
		t.err = cmp.Or(t.err, err)
	}
	return value
}

func (t *badgerTxn) put(key, value string) {
	t.err = cmp.Or(t.err, t.tx.Set([]byte(key), []byte(value)))
}
