package protocol

import (
	"fmt"

	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

// A message is a pointer to an M, which is a message.
type message[M any] interface {
	*M
	wire.Message
}

// Load decodes each record of a class.
func Load[M any, P message[M]](p Partition, class string, visit func(key string, m P)) error {
	return p.Scan(class, func(key string, value []byte) error {
		m := P(new(M))
		if err := store.Decode(class+key, value, m); err != nil {
			return err
		}
		visit(key, m)
		return nil
	})
}

// LoadByTxn decodes each record of a class whose keys name transactions.
func LoadByTxn[M any, P message[M]](p Partition, class string, visit func(id wire.ID, m P)) error {
	var bad error
	err := Load(p, class, func(key string, m P) {
		if id, err := wire.ParseID(key); err != nil {
			bad = fmt.Errorf("%w: %w", store.ErrFormat, err)
		} else {
			visit(id, m)
		}
	})
	if err != nil {
		return err
	}
	return bad
}

// A Mark is the name of a stored number. No name may begin with another.
type Mark string

// Load returns the mark's value, or zero if it has none.
func (m Mark) Load(p Partition) (value int64, err error) {
	err = Load(p, store.Marks+string(m), func(_ string, mark *wire.Mark) { value = mark.Value })
	return value, err
}

// Put returns the change that sets the mark.
func (m Mark) Put(value int64) *wire.Change {
	return store.Put(store.Marks+string(m), &wire.Mark{Value: value})
}

// PutValue returns the change that stores a key's newest version. A deletion
// leaves a record too, which keeps an older write from landing after it.
func PutValue(key []byte, it *wire.Item) *wire.Change { return store.Put(store.Values+string(key), it) }

// ReplaceValue is PutValue for a protocol whose writes of a key land in order.
func ReplaceValue(key []byte, it *wire.Item) *wire.Change {
	if !it.Exists {
		return store.Delete(store.Values + string(key))
	}
	return PutValue(key, it)
}
