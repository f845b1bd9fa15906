package store

import (
	"errors"
	"fmt"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Format is the first byte of every stored value.
const Format = 1

// ErrFormat is wrapped in the error for a value that cannot be read.
var ErrFormat = errors.New("unreadable stored data")

// The first byte of a record's key says what it is.
const (
	Values    = "k" // a key's newest version, as a wire.Item
	Undecided = "p" // a transaction that this partition has voted for
	Decisions = "d"
	Marks     = "m"
)

// Encode returns m as a stored value.
func Encode(m wire.Message) []byte {
	size := m.SizeVT()
	return wire.Append(append(make([]byte, 0, 1+size), Format), m, size)
}

// Decode reads the stored value of key into m.
func Decode(key string, value []byte, m wire.Message) error {
	switch {
	case len(value) == 0:
		return fmt.Errorf("%w: %q is empty", ErrFormat, key)
	case value[0] != Format:
		return fmt.Errorf("%w: %q has format version %d, and this program knows only %d", ErrFormat, key, value[0], Format)
	}
	if err := m.UnmarshalVT(value[1:]); err != nil {
		return fmt.Errorf("%w: %q: %w", ErrFormat, key, err)
	}
	return nil
}

// Put returns the change that stores m as a record.
func Put(key string, m wire.Message) *wire.Change {
	return &wire.Change{Key: []byte(key), Value: Encode(m)}
}

// Delete returns the change that removes a record.
func Delete(key string) *wire.Change { return &wire.Change{Key: []byte(key), Delete: true} }
