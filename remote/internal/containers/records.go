// Package containers lays a sorted map and a queue out in records, which are the
// keys and values of a remote transaction. It needs nothing of a commit protocol
// but that the transaction is serializable, and does no I/O of its own.
//
// The layout is a stored format, which docs/remote/collections.md describes.
package containers

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

// Reserved begins the key of every record. No text in UTF-8 has it.
const Reserved = "\xff\xffmvtl\xff\xff"

// PastReserved is the first key that comes after all records.
const PastReserved = "\xff\xffmvtm"

// IsReserved reports whether key is one that only this package may use.
func IsReserved(key string) bool { return strings.HasPrefix(key, Reserved) }

// The limits, in bytes. A leaf with one entry has a value, its key and two
// bounds, and must fit in a record.
const (
	MaxName  = 256
	MaxKey   = 1 << 10
	MaxValue = 250 << 10
)

// format is the first byte of every record.
const format = 1

// A Tx is an attempt of a transaction. What it reads need not be a state that ever
// existed, as long as it is then rerun.
type Tx interface {
	// Fetch reads in one round those of the records that the attempt lacks.
	Fetch(keys ...string)
	// Read returns nil if there is no such record. The bytes must not be changed.
	Read(key string) []byte
	// Write deletes the record if value is nil.
	Write(key string, value []byte)
	Wrote(key string) bool
	// Edits changes with every write, and whenever one is taken back.
	Edits() int
	// Seed is a random number that a transaction keeps through its attempts.
	Seed() uint64
	// Fail ends the attempt, and does not return. The caller gets err only if what
	// the attempt read was consistent.
	Fail(err error)
}

// CheckName returns why a container cannot have that name, or nil.
func CheckName(name string) error {
	if name == "" || len(name) > MaxName {
		return fmt.Errorf("its name has %d bytes, and must have 1 to %d", len(name), MaxName)
	}
	return nil
}

// prefixOf begins a container's keys. With the length in it, it begins no other's.
func prefixOf(kind byte, name string) string {
	return string(appendBytes(append([]byte(Reserved), kind), []byte(name)))
}

func checkValue(tx Tx, value []byte) {
	if len(value) > MaxValue {
		tx.Fail(fmt.Errorf("the value has %d bytes; the limit is %d", len(value), MaxValue))
	}
}

func appendBytes(record, field []byte) []byte {
	return append(binary.AppendUvarint(record, uint64(len(field))), field...)
}

var errMalformed = errors.New("its stored data is damaged: a record is malformed")

// A parser takes the fields off a record, and fails the attempt at a bad one.
type parser struct {
	tx   Tx
	rest []byte
}

// parse returns a parser for what follows the format byte, and whether the record exists.
func parse(tx Tx, key string) (parser, bool) {
	record := tx.Read(key)
	switch {
	case record == nil:
		return parser{tx: tx}, false
	case len(record) == 0:
		tx.Fail(errMalformed)
	case record[0] != format:
		tx.Fail(fmt.Errorf("it is stored in format version %d, and this program knows only %d", record[0], format))
	}
	return parser{tx, record[1:]}, true
}

func (p *parser) more() bool { return len(p.rest) > 0 }

func (p *parser) number() uint64 {
	n, size := binary.Uvarint(p.rest)
	if size <= 0 {
		p.tx.Fail(errMalformed)
	}
	p.rest = p.rest[size:]
	return n
}

func (p *parser) take(n uint64) (field []byte) {
	if n > uint64(len(p.rest)) {
		p.tx.Fail(errMalformed)
	}
	field, p.rest = p.rest[:n:n], p.rest[n:]
	return field
}

func (p *parser) bytes() []byte { return p.take(p.number()) }

// readNumbers leaves the numbers as they are if there is no such record.
func readNumbers(tx Tx, key string, numbers ...*uint64) {
	if p, exists := parse(tx, key); exists {
		for _, n := range numbers {
			*n = p.number()
		}
	}
}

func writeNumbers(tx Tx, key string, numbers ...uint64) {
	record := []byte{format}
	for _, n := range numbers {
		record = binary.AppendUvarint(record, n)
	}
	tx.Write(key, record)
}
