package wire

import (
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"
)

// The limits. A transaction's share of a partition is one etcd value, and etcd
// takes 1.5 MiB by default.
const (
	MaxKey     = 1 << 10
	MaxValue   = 256 << 10
	MaxUpdate  = 1 << 20 // the Weight of what a transaction that writes has read and written
	MaxReads   = 100_000 // keys, in a transaction that only reads
	MaxBatch   = 3 << 20
	MaxPending = 16_384 // requests awaiting a reply, or open attempts, on one stream

	MaxPartitions = 256
	MaxRanges     = 256 // in a set of timestamps
	MaxJoint      = 48  // partitions in one write, since etcd limits the operations of a transaction

	// PageSize is where a list of keys or values is cut, to fit in a batch.
	PageSize = 1 << 20

	// MaxStamp leaves room to count on from any stamp that a request may bring.
	MaxStamp = 1 << 62
)

// Weight bounds what a key and its value take up in any message or record.
func Weight(key, value int) int { return key + value + 48 }

// Hash hashes a key. Stored data depends on it.
func Hash(key []byte) uint64 { return xxhash.Sum64(key) }

// PartitionOf returns the partition that has key.
func PartitionOf(key []byte, partitions int) int { return int(Hash(key) % uint64(partitions)) }

// CheckKey returns why key cannot be used, or nil.
func CheckKey(key []byte) error {
	switch {
	case len(key) == 0:
		return errors.New("a key cannot be empty")
	case len(key) > MaxKey:
		return fmt.Errorf("key %q... has %d bytes; the limit is %d", key[:32], len(key), MaxKey)
	}
	return nil
}

// CheckPrefix returns why no key can begin with prefix, or nil.
func CheckPrefix(prefix []byte) error {
	if len(prefix) > MaxKey {
		return fmt.Errorf("the prefix has %d bytes; the limit of a key is %d", len(prefix), MaxKey)
	}
	return nil
}

// CheckChange returns why c cannot be made, or nil.
func CheckChange(c *Change) error {
	if err := CheckKey(c.Key); err != nil {
		return err
	}
	if len(c.Value) > MaxValue {
		return fmt.Errorf("the value for key %q has %d bytes; the limit is %d", c.Key, len(c.Value), MaxValue)
	}
	return nil
}

// Fit returns how many of the keys fit in one request.
func Fit(keys [][]byte) int {
	weight := 0
	for i, key := range keys {
		if weight += Weight(len(key), 0); weight > PageSize {
			return i
		}
	}
	return len(keys)
}

// A Budget cuts a list of items to the size of a page.
type Budget int

// Spend counts an item, and reports whether there is room for another.
func (b *Budget) Spend(it *Item) bool {
	*b += Budget(Weight(0, len(it.Value)))
	return *b < PageSize
}
