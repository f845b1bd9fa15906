package tables

// Which Runtime a Table belongs to. Package stm has no way to ask.

import (
	"github.com/mvtl/mvtl/internal/engine/txn"
	"github.com/mvtl/mvtl/internal/engine/variable"
	"github.com/mvtl/mvtl/stm"
)

// claim gives t to the Runtime of tx, or panics if it has another. Every use begins
// with it, or a second Runtime could take a variable that the first has not come
// to yet. Reading the journal would do as well, but would slow every look-up.
func (t *Table[K, R]) claim(tx stm.Tx) {
	if t == nil { // as in a zero Index
		t.checkMade()
	}
	txn.Handle(tx).Claim((*variable.Of[*journal[K, R]])(&t.journal).Cell())
}

// runtime returns nil if no block has used t.
func (t *Table[K, R]) runtime() *txn.Runtime {
	if home := (*variable.Of[*journal[K, R]])(&t.journal).Cell().Home(); home != nil {
		return txn.RuntimeOf(home)
	}
	return nil
}
