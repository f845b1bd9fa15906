// Package wire has the messages that clients and nodes exchange and store, and
// the limits on them.
package wire

//go:generate bash generate.sh

import (
	"cmp"
	"encoding/binary"
	"fmt"
)

// Version is the version of the messages. Both ends of a stream must have the same.
const Version = 1

// ToNode is the partition of a request for the node itself.
const ToNode = -1

// An ID is a [Txn] that can be compared.
type ID struct {
	Client uint64
	Born   int64
}

// ID returns t as an ID.
func (t *Txn) ID() ID { return ID{t.GetClient(), t.GetBorn()} }

// ID returns the attempt that r is about.
func (r *Request) ID() ID { return ID{r.Client, r.Born} }

// Txn returns id as a message.
func (id ID) Txn() *Txn { return &Txn{Client: id.Client, Born: id.Born} }

// Request returns a request about id.
func (id ID) Request(op Op) *Request { return &Request{Client: id.Client, Born: id.Born, Op: op} }

// Compare orders IDs, the older first.
func (id ID) Compare(other ID) int {
	return cmp.Or(cmp.Compare(id.Born, other.Born), cmp.Compare(id.Client, other.Client))
}

// Key returns id as part of a record's key.
func (id ID) Key() string {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], uint64(id.Born))
	binary.BigEndian.PutUint64(b[8:], id.Client)
	return string(b[:])
}

// ParseID is the inverse of [ID.Key].
func ParseID(key string) (ID, error) {
	if len(key) != 16 {
		return ID{}, fmt.Errorf("%q does not name a transaction", key)
	}
	return ID{binary.BigEndian.Uint64([]byte(key[8:])), int64(binary.BigEndian.Uint64([]byte(key)))}, nil
}

// An Op is what a request asks for.
type Op = isRequest_Op

// A Result is what a reply brings.
type Result = isReply_Result

// Fail returns a reply that is not OK.
func Fail(code Code, format string, args ...any) *Reply {
	return &Reply{Code: code, Detail: fmt.Sprintf(format, args...)}
}

// Reply returns a reply that brings v.
func (v *Verdict) Reply() *Reply { return &Reply{Result: &Reply_Verdict{v}} }

// Item returns the version that c makes.
func (c *Change) Item(stamp int64) *Item {
	return &Item{Value: c.Value, Exists: !c.Delete, Stamp: stamp}
}

// Watched returns the stamp by which a [Watch] knows it.
func (it *Item) Watched() int64 {
	if !it.GetExists() {
		return 0
	}
	return it.Stamp
}
