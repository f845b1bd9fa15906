package store

import (
	"errors"
	"fmt"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// Format is the newest version of the stored format. Format 2 adds one value to
// format 1: the record of a staged commit.
const Format = 2

// ErrFormat is wrapped in the error for a value that cannot be read.
var ErrFormat = errors.New("unreadable stored data")

// The first byte of a record's key says what it is.
const (
	Values    = "k" // a key's newest version, as a wire.Item
	Undecided = "p" // a transaction that this partition has voted for
	Decisions = "d"
	Marks     = "m"
)

// Encode returns m as a stored value. Its first byte is the oldest format that has
// such a value. So older data needs no rewriting, and an older program stops only
// at a value that it would misread.
func Encode(m wire.Message) []byte {
	format, size := byte(1), m.SizeVT()
	if p, ok := m.(*wire.MvtlPrepared); ok && len(p.Participants) > 0 {
		format = 2
	}
	return wire.Append(append(make([]byte, 0, 1+size), format), m, size)
}

// Decode reads the stored value of key into m.
func Decode(key string, value []byte, m wire.Message) error {
	newest := byte(1)
	if _, ok := m.(*wire.MvtlPrepared); ok {
		newest = 2
	}
	switch {
	case len(value) == 0:
		return fmt.Errorf("%w: %q is empty", ErrFormat, key)
	case value[0] == 0 || value[0] > newest:
		return fmt.Errorf("%w: %q has format version %d, and this program knows only %d or older for such a value", ErrFormat, key, value[0], newest)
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
